# Two PX4 multirotors through MAVROS. Not run on hardware: the topics are from the sources of
# mavlink/mavros 2.12.0. Taking off, holding the altitude, offboard mode and landing are yours.
# On each drone: ros2 launch mavros px4.launch namespace:=uav_0/mavros
#                ros2 param set /uav_0/mavros/setpoint_velocity mav_frame BODY_NED
#                rag robot drone --name uav_0
# BODY_NED matters: our commands are in the body frame, and MAVROS's default is east and north.
format_version: 1
map: 60x40  # x is east and y is north
memory: cumulative
safety:
  margin: 2
defaults:
  flying: true
  drive: holonomic
  altitude: 10
  radius: 0.5
  camera: {shape: rectangle, horizontal_fov: 70 deg, vertical_fov: 50 deg}
  comm_range: 40
  move: 4
  speed: 2
  acceleration: 1
  hardware:
    pose_topic: mavros/local_position/pose
    pose_type: pose
    # The local frame begins where the drone was switched on, but is always east-north-up:
    # keep every start's heading 0, whichever way the drone points.
    odometry_starts_at_zero: true
    command_topic: mavros/setpoint_velocity/cmd_vel
    command_type: twist_stamped
    goal_tolerance: 0.3
    # image_topic: camera/image_raw/compressed  # to keep photos; see docs/photos.md
robots:
  - {name: uav_0, start: [5, 5, 0]}
  - {name: uav_1, start: [25, 5, 0]}
