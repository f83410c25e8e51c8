from setuptools import find_packages, setup

setup(
    name="nnrep_verify",
    version="0.1.0",
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/nnrep_verify"]),
        ("share/nnrep_verify", ["package.xml"]),
    ],
)
