format: 2
rate_hz: 100.0
window: 2
signals:
- name: load
  unit: N
  mean: 300.0
  std: 200.0
  limits: [-50.0, 2000.0]
  topic: load_cell
  type: geometry_msgs/msg/WrenchStamped
  field: wrench.force.z
  scale: -1.0
- {name: knee, unit: deg, std: 20.0, topic: joint_states, type: sensor_msgs/msg/JointState, field: position, joint: knee, hold_s: 0.1}
outputs:
- {name: torque, unit: "N\xB7m", std: 10.0, neutral: 1.0, ease_rate: 40.0}
