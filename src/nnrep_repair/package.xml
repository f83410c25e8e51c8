<?xml version="1.0"?>
<package format="3">
  <name>nnrep_repair</name>
  <version>0.1.0</version>
  <description>Repair of networks, and the action server on top of it.</description>
  <maintainer email="nnrep@example.invalid">The nnrep project</maintainer>
  <license>MIT</license>

  <exec_depend>nnrep_core</exec_depend>
  <exec_depend>nnrep_msgs</exec_depend>
  <exec_depend>nnrep_ros</exec_depend>
  <exec_depend>nnrep_verify</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_srvs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
