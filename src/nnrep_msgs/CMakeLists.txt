cmake_minimum_required(VERSION 3.16)
project(nnrep_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(diagnostic_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/Repair.action
  msg/Event.msg
  msg/Figures.msg
  msg/Policy.msg
  msg/Step.msg
  msg/Violation.msg
  msg/Weights.msg
  srv/GetHistory.srv
  srv/GetPolicy.srv
  srv/GetReport.srv
  srv/GetStatus.srv
  srv/ReadBuffer.srv
  srv/SetLimits.srv
  srv/Swap.srv
  DEPENDENCIES builtin_interfaces diagnostic_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
