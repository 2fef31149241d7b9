"""Stand in for a wheeled base: take `Twist` on cmd_vel, and publish `Odometry` on odom.

Usage: python examples/mock_base.py rover --domain-id 42

As on a real base, odometry starts at zero and a command lapses. This is plain rclpy, and knows
nothing of rag_ros. It talks only to this machine, so that no real robot takes its poses.
"""

import argparse
import contextlib
import math
import os
import time
from importlib import metadata
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

PERIOD = 0.05
COMMAND_TIMEOUT = 0.5


class MockBase(Node):
    """A differential drive that does exactly as it is told."""

    def __init__(self, name):
        super().__init__("base", namespace=name)
        self.x = self.y = self.yaw = 0.0
        self.command = Twist()
        self.commanded_at = self.moved_at = time.monotonic()
        self.odometry = self.create_publisher(Odometry, "odom", 10)
        self.create_subscription(Twist, "cmd_vel", self.on_command, 10)
        self.create_timer(PERIOD, self.publish_pose)

    def on_command(self, command):
        """Finish the motion under the old command, and take the new one."""
        self.move()
        self.command, self.commanded_at = command, self.moved_at

    def move(self):
        """Drive up to the present, or until the command lapsed."""
        now = time.monotonic()
        seconds = max(0.0, min(now, self.commanded_at + COMMAND_TIMEOUT) - self.moved_at)
        distance, turn = self.command.linear.x * seconds, self.command.angular.z * seconds
        self.x += distance * math.cos(self.yaw + turn / 2)
        self.y += distance * math.sin(self.yaw + turn / 2)
        self.yaw += turn
        self.moved_at = now

    def publish_pose(self):
        """Say where the base is, relative to where it was switched on."""
        self.move()
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id = "odom"
        message.header.stamp = self.get_clock().now().to_msg()
        pose = message.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        if self.moved_at < self.commanded_at + COMMAND_TIMEOUT:
            message.twist.twist = self.command
        self.odometry.publish(message)


def stay_on_loopback():
    """Keep DDS, which multicasts by default, on 127.0.0.1."""
    for name in ("ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS", "ROS2_EASY_MODE"):
        os.environ.pop(name, None)
    profile = str(Path(__file__).resolve().with_name("loopback.xml"))
    if not os.path.isfile(profile):
        raise SystemExit(f"{profile} is missing; copy it along with this script")
    os.environ.update(
        RMW_IMPLEMENTATION="rmw_fastrtps_cpp",
        ROS_AUTOMATIC_DISCOVERY_RANGE="SYSTEM_DEFAULT",  # which leaves it to the profile
        FASTDDS_DEFAULT_PROFILES_FILE=profile,
    )
    if int(metadata.version("rclpy").split(".")[0]) < 9:  # before Kilted, it had another name
        os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = profile


def main():
    """Run one base until Ctrl-C."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", help="the robot's name, which is its namespace")
    parser.add_argument("--domain-id", type=int, help="default: ROS_DOMAIN_ID, or 0")
    args = parser.parse_args()
    stay_on_loopback()
    rclpy.init(args=[], domain_id=args.domain_id, signal_handler_options=SignalHandlerOptions.NO)
    base = MockBase(args.name)
    print(f"Publishing /{args.name}/odom and taking /{args.name}/cmd_vel.", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        rclpy.spin(base)
    print(f"Stopped at x = {base.x:.2f} m, y = {base.y:.2f} m.")
    base.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
