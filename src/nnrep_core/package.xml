<?xml version="1.0"?>
<package format="3">
  <name>nnrep_core</name>
  <version>0.1.0</version>
  <description>Networks, layouts, predicates, the guard, certificates and stored formats. No ROS.</description>
  <maintainer email="nnrep@example.invalid">The nnrep project</maintainer>
  <license>MIT</license>

  <exec_depend>python3-h5py</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
