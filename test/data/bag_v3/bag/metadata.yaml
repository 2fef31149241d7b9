rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    rag_ros_format_version: '3'
    rag_ros_planner_version: '2'
  duration:
    nanoseconds: 4910887601
  files:
  - duration:
      nanoseconds: 4910887601
    message_count: 701
    path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1797846858031925547
  message_count: 701
  relative_file_paths:
  - bag_0.mcap
  ros_distro: ''
  starting_time:
    nanoseconds_since_epoch: 1797846858031925547
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /rag/scenario
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 1
    topic_metadata:
      name: /rag/map
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: nav_msgs/msg/OccupancyGrid
      type_description_hash: RIHS01_8d348150c12913a31ee0ec170fbf25089e4745d17035792a1ba94d6f0bc0cfc7
  - message_count: 125
    topic_metadata:
      name: /clock
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rosgraph_msgs/msg/Clock
      type_description_hash: RIHS01_692f7a66e93a3c83e71765d033b60349ba68023a8c689a79e48078bcb5c58564
  - message_count: 125
    topic_metadata:
      name: /robot_0/odom
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 125
    topic_metadata:
      name: /robot_1/odom
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 125
    topic_metadata:
      name: /robot_2/odom
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 93
    topic_metadata:
      name: /rag/beacons
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Beacon
      type_description_hash: RIHS01_25c3399ab9087b1fff9a19706e2c3b3ff030f6fb265d92ac7092a636d0a1eec4
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/arrival
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Arrival
      type_description_hash: RIHS01_35872eecc8ec8655f215df14be82fb4628a83005da72e598c4519a29a8403e73
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/decision
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Decision
      type_description_hash: RIHS01_448cfeaa08664fb021de43a3225eb0c4c1a33bc678148877990a46f7a676f4c8
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/arrival
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Arrival
      type_description_hash: RIHS01_35872eecc8ec8655f215df14be82fb4628a83005da72e598c4519a29a8403e73
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/decision
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Decision
      type_description_hash: RIHS01_448cfeaa08664fb021de43a3225eb0c4c1a33bc678148877990a46f7a676f4c8
  - message_count: 4
    topic_metadata:
      name: /robot_2/rag/arrival
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Arrival
      type_description_hash: RIHS01_35872eecc8ec8655f215df14be82fb4628a83005da72e598c4519a29a8403e73
  - message_count: 4
    topic_metadata:
      name: /robot_2/rag/decision
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Decision
      type_description_hash: RIHS01_448cfeaa08664fb021de43a3225eb0c4c1a33bc678148877990a46f7a676f4c8
  - message_count: 6
    topic_metadata:
      name: /diagnostics
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: diagnostic_msgs/msg/DiagnosticArray
      type_description_hash: RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/to/robot_1/action
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Choice
      type_description_hash: RIHS01_a0bacec7bcb44f2b9583eb4757b7b2ddcca657ede509009970566b3cdf87c8bf
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/to/robot_1/gain
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Gain
      type_description_hash: RIHS01_d9006eed00149095c4b7ae2a36e461f99b29dca8e762a75feef9c90432b0b08d
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/to/robot_1/share
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Share
      type_description_hash: RIHS01_b68520860103340540fc7c67c0cc87700012d9acd4c048a1b9bc38cd00137aba
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/to/robot_2/action
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Choice
      type_description_hash: RIHS01_a0bacec7bcb44f2b9583eb4757b7b2ddcca657ede509009970566b3cdf87c8bf
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/to/robot_2/gain
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Gain
      type_description_hash: RIHS01_d9006eed00149095c4b7ae2a36e461f99b29dca8e762a75feef9c90432b0b08d
  - message_count: 4
    topic_metadata:
      name: /robot_0/rag/to/robot_2/share
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Share
      type_description_hash: RIHS01_b68520860103340540fc7c67c0cc87700012d9acd4c048a1b9bc38cd00137aba
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/to/robot_0/action
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Choice
      type_description_hash: RIHS01_a0bacec7bcb44f2b9583eb4757b7b2ddcca657ede509009970566b3cdf87c8bf
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/to/robot_0/gain
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Gain
      type_description_hash: RIHS01_d9006eed00149095c4b7ae2a36e461f99b29dca8e762a75feef9c90432b0b08d
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/to/robot_0/share
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Share
      type_description_hash: RIHS01_b68520860103340540fc7c67c0cc87700012d9acd4c048a1b9bc38cd00137aba
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/to/robot_2/action
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Choice
      type_description_hash: RIHS01_a0bacec7bcb44f2b9583eb4757b7b2ddcca657ede509009970566b3cdf87c8bf
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/to/robot_2/gain
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Gain
      type_description_hash: RIHS01_d9006eed00149095c4b7ae2a36e461f99b29dca8e762a75feef9c90432b0b08d
  - message_count: 4
    topic_metadata:
      name: /robot_1/rag/to/robot_2/share
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Share
      type_description_hash: RIHS01_b68520860103340540fc7c67c0cc87700012d9acd4c048a1b9bc38cd00137aba
  - message_count: 4
    topic_metadata:
      name: /robot_2/rag/to/robot_0/action
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Choice
      type_description_hash: RIHS01_a0bacec7bcb44f2b9583eb4757b7b2ddcca657ede509009970566b3cdf87c8bf
  - message_count: 6
    topic_metadata:
      name: /robot_2/rag/to/robot_0/gain
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Gain
      type_description_hash: RIHS01_d9006eed00149095c4b7ae2a36e461f99b29dca8e762a75feef9c90432b0b08d
  - message_count: 4
    topic_metadata:
      name: /robot_2/rag/to/robot_0/share
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Share
      type_description_hash: RIHS01_b68520860103340540fc7c67c0cc87700012d9acd4c048a1b9bc38cd00137aba
  - message_count: 4
    topic_metadata:
      name: /robot_2/rag/to/robot_1/action
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Choice
      type_description_hash: RIHS01_a0bacec7bcb44f2b9583eb4757b7b2ddcca657ede509009970566b3cdf87c8bf
  - message_count: 6
    topic_metadata:
      name: /robot_2/rag/to/robot_1/gain
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Gain
      type_description_hash: RIHS01_d9006eed00149095c4b7ae2a36e461f99b29dca8e762a75feef9c90432b0b08d
  - message_count: 4
    topic_metadata:
      name: /robot_2/rag/to/robot_1/share
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 2\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      serialization_format: cdr
      type: rag_ros/msg/Share
      type_description_hash: RIHS01_b68520860103340540fc7c67c0cc87700012d9acd4c048a1b9bc38cd00137aba
  version: 8
