"""An example to copy: a simulated team put together from the package's executables."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, SetEnvironmentVariable, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node, PushRosNamespace, SetParameter

ROBOTS = ("robot_0", "robot_1", "robot_2", "robot_3", "robot_4", "robot_5")  # as in the scenario


def generate_launch_description():
    """Run the bundled scenario `default` until it is covered."""
    out = LaunchConfiguration("out")
    robots = [
        Node(
            package="rag_ros",
            executable="robot",
            parameters=[{"robots": name, "simulated": True, "use_sim_time": True}],
        )
        for name in ROBOTS
    ]
    team = [
        SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
        SetEnvironmentVariable("ROS_LOCALHOST_ONLY", "1"),  # the same for Humble
        PushRosNamespace(LaunchConfiguration("namespace")),
        SetParameter("scenario", LaunchConfiguration("scenario")),
        *robots,
        Node(package="rag_ros", executable="simulator"),
        Node(package="rag_ros", executable="visualizer"),
        Node(
            package="rag_ros",
            executable="recorder",
            parameters=[{"out": PathJoinSubstitution([out, "bag"])}],
        ),
        Node(
            package="rag_ros",
            executable="monitor",
            parameters=[{"out": out}],
            output="screen",
            on_exit=Shutdown(),
        ),
        Node(
            package="rag_ros",
            executable="starter",
            parameters=[{"recorded": True, "watched": True}],
            output="screen",
        ),
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value="default", description="of six robots"),
            DeclareLaunchArgument("namespace", default_value="/", description="of the team"),
            DeclareLaunchArgument("out", default_value="run", description="for bag and results"),
            GroupAction(team),
        ]
    )
