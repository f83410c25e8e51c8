rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1797941222774921988
  duration:
    nanoseconds: 7496841579
  message_count: 144
  topics_with_message_count:
  - topic_metadata:
      name: /nnrep/policy
      type: nnrep_msgs/msg/Policy
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 15
  - topic_metadata:
      name: /nnrep/steps
      type: nnrep_msgs/msg/Step
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 83
  - topic_metadata:
      name: /nnrep/violations
      type: nnrep_msgs/msg/Violation
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 46
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - 00000001_violations_rate.mcap
  - 00000005_violations_range.mcap
  - 00000011_violations_keep_out.mcap
  - 00000058_walking.mcap
  - 00000059_walking.mcap
  - 00000060_walking.mcap
  - 00000061_walking.mcap
  - 00000062_walking.mcap
  - 00000063_walking.mcap
  - 00000064_walking.mcap
  files:
  - path: 00000001_violations_rate.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941222774921988
    duration:
      nanoseconds: 233603347
    message_count: 13
  - path: 00000005_violations_range.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941223011437917
    duration:
      nanoseconds: 52115874
    message_count: 12
  - path: 00000011_violations_keep_out.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941223491262732
    duration:
      nanoseconds: 192689037
    message_count: 13
  - path: 00000058_walking.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941226989901202
    duration:
      nanoseconds: 101600063
    message_count: 17
  - path: 00000059_walking.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941227092259196
    duration:
      nanoseconds: 36378946
    message_count: 16
  - path: 00000060_walking.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941230052988405
    duration:
      nanoseconds: 11878193
    message_count: 17
  - path: 00000061_walking.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941230065129191
    duration:
      nanoseconds: 39328365
    message_count: 16
  - path: 00000062_walking.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941230104728855
    duration:
      nanoseconds: 43409258
    message_count: 17
  - path: 00000063_walking.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941230148566767
    duration:
      nanoseconds: 103635080
    message_count: 17
  - path: 00000064_walking.mcap
    starting_time:
      nanoseconds_since_epoch: 1797941230252607507
    duration:
      nanoseconds: 19156060
    message_count: 6
  custom_data:
    nnrep-buffer: '2'
  ros_distro: jazzy
