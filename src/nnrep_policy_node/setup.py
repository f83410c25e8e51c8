from setuptools import find_packages, setup

setup(
    name="nnrep_policy_node",
    version="0.1.0",
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/nnrep_policy_node"]),
        ("share/nnrep_policy_node", ["package.xml"]),
    ],
    entry_points={
        "console_scripts": [
            "policy_node = nnrep_policy_node.main:main",
            "watchdog = nnrep_policy_node.watchdog.main:main",
        ]
    },
)
