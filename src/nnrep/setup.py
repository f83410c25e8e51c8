from setuptools import find_packages, setup

setup(
    name="nnrep",
    version="0.1.0",
    packages=find_packages(),
    package_data={"": ["py.typed", "*.onnx", "*.yaml"], "nnrep.console": ["page/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/nnrep"]),
        ("share/nnrep", ["package.xml"]),
    ],
    entry_points={"console_scripts": ["nnrep = nnrep.cli:main"]},
)
