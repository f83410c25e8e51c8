<?xml version="1.0"?>
<package format="3">
  <name>nnrep</name>
  <version>0.1.0</version>
  <description>The nnrep command, with the demo, the gait simulator and training.</description>
  <maintainer email="nnrep@example.invalid">The nnrep project</maintainer>
  <license>MIT</license>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>nnrep_core</exec_depend>
  <exec_depend>nnrep_monitor</exec_depend>
  <exec_depend>nnrep_msgs</exec_depend>
  <exec_depend>nnrep_policy_node</exec_depend>
  <exec_depend>nnrep_repair</exec_depend>
  <exec_depend>nnrep_ros</exec_depend>
  <exec_depend>nnrep_verify</exec_depend>
  <exec_depend>python3-aiohttp</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
