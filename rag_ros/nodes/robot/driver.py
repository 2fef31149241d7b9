"""The driver node: a pose in, a command out, in the types that the robot's hardware speaks."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import PoseArray, Twist
from rclpy.duration import Duration
from rclpy.node import Node

from rag_ros.model.events import Charge, Detections, Goal, Velocity
from rag_ros.model.messages import Pose
from rag_ros.nodes import runtime
from rag_ros.nodes.robot.brain_host import BrainHost
from rag_ros.nodes.robot.pose_input import PoseInput
from rag_ros.robot.planning.tracking import MAX_DETECTIONS
from rag_ros.wire import standard, topics

_FULLEST_PERCENT, _SURELY_PERCENT = 125.0, 10
_REPEAT_STOP = 0.2  # s between zero commands while no pose prompts them


class DriverNode:
    """Connects a robot to its base, real or simulated."""

    def __init__(self, node: Node, host: BrainHost) -> None:
        self.node, self._host, self._hardware = node, host, host.robot.hardware
        hardware, world = self._hardware, host.world
        self.poses = PoseInput(node, host)
        self._percent_readings = 0  # in a row
        self._commanded_at = -math.inf

        kind = runtime.standard_type(standard.COMMAND_TYPES[hardware.command_type])
        self._message = kind()
        self.commands = node.create_publisher(
            kind, self._topic(hardware.command_topic), runtime.reliable(1)
        )
        if hardware.battery_topic:
            kind = runtime.standard_type("sensor_msgs/msg/BatteryState")
            node.create_subscription(
                kind, self._topic(hardware.battery_topic), self._on_battery, runtime.LATEST
            )
        if world.scenario.task == "tracking":
            topic = self._topic(hardware.detections_topic)
            node.create_subscription(PoseArray, topic, self._on_detections, runtime.LATEST)
        if not host.simulated and hardware.command_type != "goal_pose":
            host.timeline.repeat(_REPEAT_STOP, self._repeat_stop)

    def command(self, output: Velocity | Goal) -> None:
        """Publish a command, if it is of the kind that the robot takes."""
        kind, message, host = self._hardware.command_type, self._message, self._host
        if isinstance(output, Goal) != (kind == "goal_pose"):
            return
        if isinstance(output, Goal):
            standard.set_pose(message.pose, output.pose, host.robot.height)
            message.header.frame_id = host.world.scenario.frame
        elif kind == "twist":
            _fill(message, output)
        else:
            _fill(message.twist, output)
            message.header.frame_id = self._hardware.base_frame
        if kind != "twist":
            message.header.stamp.sec, message.header.stamp.nanosec = host.timeline.stamp()
        self.commands.publish(message)
        self._commanded_at = time.monotonic()

    def stop(self) -> None:
        """Command a standstill without asking the brain, which may be what has failed."""
        self.command(Velocity())
        if self.poses.pose is not None and self._hardware.command_type == "goal_pose":
            self.command(Goal(self.poses.pose))

    def listeners(self) -> int:
        """Return how many take the commands, apart from the robot's own guard."""
        matched = self.commands.get_subscription_count()
        if not matched or self._host.simulated:
            return int(matched)
        readers = self.node.get_subscriptions_info_by_topic(self.commands.topic_name)
        return int(matched - sum(reader.node_name == topics.GUARD_NODE for reader in readers))

    def wait_until_heard(self, seconds: float) -> None:
        """Give DDS the time to deliver the last command, and to resend it if it is lost."""
        self.commands.wait_for_all_acked(Duration(seconds=seconds))

    def _topic(self, topic: str) -> str:
        return topics.resolve(self._host.robot.name, topic)

    def _on_battery(self, message: Any) -> None:
        level = message.percentage
        if not 0 <= level <= _FULLEST_PERCENT:
            return
        # The standard is 0 to 1, but a TurtleBot 3 counts to 100, and on through 1 as it runs out.
        if self._percent_readings < _SURELY_PERCENT:
            self._percent_readings = self._percent_readings + 1 if level > 1.5 else 0
        if self._percent_readings:
            level /= 100
        self._host.handle(Charge(min(level, 1.0)))

    def _on_detections(self, message: PoseArray) -> None:
        seen = [pose.position for pose in message.poses[:MAX_DETECTIONS]]
        self._host.handle(Detections(tuple([Pose(point.x, point.y) for point in seen])))

    def _repeat_stop(self) -> None:
        # One zero could be lost on its way to a best-effort base.
        if not self._host.moving and time.monotonic() - self._commanded_at > _REPEAT_STOP / 2:
            self.command(Velocity())


def _fill(twist: Twist, velocity: Velocity) -> None:
    twist.linear.x, twist.linear.y = float(velocity.forward), float(velocity.left)
    twist.angular.z = float(velocity.turn)
