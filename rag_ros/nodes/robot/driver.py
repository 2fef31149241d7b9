"""The driver node: a pose in, a command out, in the types that the robot's hardware speaks."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import PoseArray, Twist
from rclpy.duration import Duration
from rclpy.node import Node

from rag_ros.model.events import Detections, Goal, Velocity
from rag_ros.model.messages import Pose
from rag_ros.nodes import runtime
from rag_ros.nodes.robot.brain_host import BrainHost
from rag_ros.robot.motion import pose_sources
from rag_ros.robot.planning.tracking import MAX_DETECTIONS
from rag_ros.wire import standard, topics

_REPEAT_STOP = 0.2  # s between zero commands while no pose prompts them
_LATEST = runtime.best_effort(1)  # matches reliable and best-effort publishers alike


class DriverNode:
    """Connects a robot to its base, real or simulated."""

    def __init__(self, node: Node, host: BrainHost) -> None:
        self.node, self._host, self._hardware = node, host, host.robot.hardware
        self.reading: standard.Reading | None = None  # the latest, as it came
        hardware, world = self._hardware, host.world
        self._origin = world.starts[host.index] if hardware.odometry_starts_at_zero else None
        self._pose: Pose | None = None
        self._commanded_at = -math.inf

        kind = runtime.standard_type(standard.COMMAND_TYPES[hardware.command_type])
        self._message = kind()
        self.commands = node.create_publisher(
            kind, self._topic(hardware.command_topic), runtime.reliable(1)
        )
        self._reckoning = pose_sources.DeadReckoning() if hardware.odometry_topic else None
        source = hardware.pose_type, hardware.pose_topic, self._on_pose
        if hardware.odometry_topic:
            # AMCL keeps its last fix for latecomers, and gives no other while the robot stands.
            self._follow(*source, math.inf, runtime.latched())
            self._follow(
                "odometry", hardware.odometry_topic, self._on_odometry, hardware.pose_timeout
            )
        else:
            self._follow(*source, hardware.pose_timeout)
        if world.scenario.task == "tracking":
            topic = self._topic(hardware.detections_topic)
            node.create_subscription(PoseArray, topic, self._on_detections, _LATEST)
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
        if self._pose is not None and self._hardware.command_type == "goal_pose":
            self.command(Goal(self._pose))

    def wait_until_heard(self, seconds: float) -> None:
        """Give DDS the time to deliver the last command, and to resend it if it is lost."""
        self.commands.wait_for_all_acked(Duration(seconds=seconds))

    def _topic(self, topic: str) -> str:
        return topics.resolve(self._host.robot.name, topic)

    def _follow(
        self, pose_type: str, topic: str, callback: Any, timeout: float, *profiles: Any
    ) -> None:
        host, freshness = self._host, pose_sources.Freshness(timeout)

        def receive(data: bytes) -> None:
            reading, timeline = standard.read_pose(pose_type, data), host.timeline
            unchecked = host.simulated or not timeline.running
            if unchecked or freshness.accepts(reading.stamp, timeline.now()):
                callback(reading)

        kind = runtime.standard_type(standard.POSE_TYPES[pose_type])
        for qos in (_LATEST, *profiles):
            self.node.create_subscription(kind, self._topic(topic), receive, qos, raw=True)

    def _on_pose(self, reading: standard.Reading) -> None:
        self.reading, host = reading, self._host
        if host.simulated and host.timeline.simulated:
            host.timeline.advance(reading.stamp)  # two topics keep no order: /clock may be behind
        if self._reckoning is not None:
            self._reckoning.fix(reading)
        else:
            self._measure(
                pose_sources.compose(self._origin, reading.pose) if self._origin else reading.pose
            )

    def _on_odometry(self, reading: standard.Reading) -> None:
        assert self._reckoning is not None
        self._measure(self._reckoning.advance(reading))

    def _measure(self, pose: Pose) -> None:
        if math.isfinite(pose.x):
            self._pose = pose
        if self._host.timeline.running:
            self._host.handle(pose)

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
