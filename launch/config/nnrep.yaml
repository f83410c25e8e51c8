# The nodes' parameters, at their defaults. Copy this file, edit it, and pass it as
# params_file:=FILE to ros2 launch, or as --params FILE to nnrep up. With network, layout and spec
# empty, those two run the example.

/**/nnrep_policy:
  ros__parameters:
    network: ""  # The first version's weights: .onnx or .safetensors.
    layout: ""  # Its layout.yaml.
    spec: ""  # Its spec.yaml.
    certificate: ""  # Its certificate, if it has one.
    store: ""  # The version store; empty for $ROS_HOME/nnrep/DOMAIN/NS/versions.
    autostart: true  # Configure and activate at once.
    femur:
      axis: "y"  # The sensor's axis that lies along the knee's.
      # knee_axis: []  # In place of axis, any direction [x, y, z]. nnrep live calibrate finds it.
      sign: 1.0  # 1 if that axis points left, else -1.
      zero_offset_rad: 0.0  # The pitch that the sensor shows with the limb upright.
      orientation: "auto"  # Take the message's, or filter accelerometer and gyro; auto filters if it has none.
      topic: ""  # Its sensor_msgs/Imu topic; empty for imu/LIMB.
      frame_id: ""  # Where limbs share a topic, take only this frame's messages.
      ignore_absent_flags: false  # Use fields that the driver wrongly flags absent, with covariance[0] = -1.
    shin:
      axis: "y"  # The sensor's axis that lies along the knee's.
      # knee_axis: []  # In place of axis, any direction [x, y, z]. nnrep live calibrate finds it.
      sign: 1.0  # 1 if that axis points left, else -1.
      zero_offset_rad: 0.0  # The pitch that the sensor shows with the limb upright.
      orientation: "auto"  # Take the message's, or filter accelerometer and gyro; auto filters if it has none.
      topic: ""  # Its sensor_msgs/Imu topic; empty for imu/LIMB.
      frame_id: ""  # Where limbs share a topic, take only this frame's messages.
      ignore_absent_flags: false  # Use fields that the driver wrongly flags absent, with covariance[0] = -1.
    foot:
      axis: "y"  # The sensor's axis that lies along the knee's.
      # knee_axis: []  # In place of axis, any direction [x, y, z]. nnrep live calibrate finds it.
      sign: 1.0  # 1 if that axis points left, else -1.
      zero_offset_rad: 0.0  # The pitch that the sensor shows with the limb upright.
      orientation: "auto"  # Take the message's, or filter accelerometer and gyro; auto filters if it has none.
      topic: ""  # Its sensor_msgs/Imu topic; empty for imu/LIMB.
      frame_id: ""  # Where limbs share a topic, take only this frame's messages.
      ignore_absent_flags: false  # Use fields that the driver wrongly flags absent, with covariance[0] = -1.
    max_pitch_rad: 2.6  # Refuse a larger pitch.
    max_rate_rad_s: 35.0  # Refuse a larger angular velocity.
    input_limit: 100.0  # Refuse any other signal without limits beyond this, in network units.
    frozen_after_s: 0.1  # Refuse a sample repeated for longer; 0 never does.
    max_jump_rad: 0.1  # Refuse a pitch that jumps this much further than the gyro explains; 0 never does.
    check_gyro: true  # Refuse an IMU while its angle and its gyro disagree.
    stale_after_s: 0.2  # A longer silence is a dropout.
    max_skew_s: 0.06  # Line a sensor up by arrival if its stamps stay further ahead. Raise it for a slow link.
    ankle_joint: ""  # The ankle's name on joint_states. If set, the first command starts from its angle.
    feedback: "command"  # What a layout's feedback signal holds: the last command, or ankle_joint's angle.
    on_dropout: "neutral"  # Ease to neutral, or hold the last command.
    neutral_rad: 0.0  # The ankle's neutral angle, also assumed at the start.
    ease_rate_rad_s: 0.5  # How fast to ease to neutral. The spec still applies.
    watchdog:
      hung_after_s: 0.2  # The watchdog takes over from a node that stalls for longer.
      restart_after_s: 1.0  # Kill a node or watchdog that hangs for this much longer still.
    probation:
      duration_s: 30.0  # How much walking after a swap is watched; 0 for none.
      max_rise: 0.05  # Roll back if the share of violating ticks rises by more.
    swap:
      max_rise: 0.01  # Refuse weights that violate on a share of the recent ticks that is larger by more.
      max_move_rad: 0.05  # Refuse weights that move an angle's recent commands by more on average, or by 5 times as much on one tick.
      max_move_share: 0.1  # The same for any other output, as a share of its travel.
    check_time_limit_s: 120.0  # Refuse a swap whose certificate takes longer to check.

/**/nnrep_monitor:
  ros__parameters:
    buffer: ""  # The buffer's folder; empty for $ROS_HOME/nnrep/DOMAIN/NS/buffer.
    max_buffer_bytes: 16777216  # The most that the folder may hold.
    sync_period_s: 0.5  # How often the buffer is synced to disk.

/**/nnrep_repair:
  ros__parameters:
    time_limit_s: 60.0  # For a goal that gives none.
    trial:
      max_drift_share: 0.12  # The most that commands may change on average, over their standard deviation.
      max_p99_share: 0.3  # The same for the change's 99th percentile.
      max_tick_share: 0.6  # The same for the change on any one tick.
      varied_factor: 3.0  # Times the first two limits, on varied gaits.
      min_coverage: 0.5  # The least share of ticks inside the proof.
      max_introduced: 0.005  # The share of safe ticks that may now violate.
      held_out: 0.25  # The share of the walking kept for the trial.
    auto_repair_after: 0  # Send an empty goal after this many violations; 0 never does.
    reports: ""  # Where reports go; empty for $ROS_HOME/nnrep/DOMAIN/NS/reports.
    niceness: 10  # Added to the repair process's niceness.
    answer_timeout_s: 10.0  # How long to wait for another node.
    swap_timeout_s: 150.0  # How long to wait for the policy node to check and swap.
