"""Get a robot's scans from its lidar's topic, with their place on the robot and their age."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rag_ros.model.events import Scan
from rag_ros.model.messages import Pose
from rag_ros.nodes import runtime
from rag_ros.nodes.robot.brain_host import BrainHost
from rag_ros.nodes.robot.hardware.mount_finder import MountFinder
from rag_ros.nodes.robot.hardware.pose_input import PoseInput
from rag_ros.nodes.robot.hardware.transforms import upness
from rag_ros.nodes.runtime import TeamNode
from rag_ros.robot.motion.pose_sources import Freshness
from rag_ros.robot.sensing.sweep import sees_all_around
from rag_ros.wire import standard

MAX_BEAMS = 20_000
_FARTHEST = 12.0  # meters; what lies beyond is too small to place, and too far to matter
_NARROWEST = math.radians(175)  # what passes for the 180 degrees that keeping apart by sight takes
_WITHOUT_TF = "taking the lidar to be at the center. If it is not, set scan_pose."
_CENTER = Pose(0.0, 0.0)


class ScanInput:
    """Drops late and malformed scans, so that those faults show in the brain as a stale one."""

    def __init__(self, node: TeamNode, host: BrainHost, poses: PoseInput) -> None:
        """Listen to the lidar."""
        self._host, self._poses = host, poses
        self._hardware = hardware = host.robot.hardware
        self.topic = node.topics.resolve(host.robot.name, hardware.scan_topic)
        self._fault = f"no scan on {self.topic}"
        self._freshness = Freshness(hardware.scan_timeout)
        self._finder = None if hardware.scan_pose else MountFinder(node, host, _WITHOUT_TF)
        kind = runtime.standard_type(standard.LASER_SCAN)
        node.create_subscription(kind, self.topic, self._on_scan, runtime.LATEST)

    def complaint(self, blind: bool) -> str:
        """Say why there is no scan to drive by; `blind` is the brain's verdict on the last one."""
        if blind:
            return f"the scan on {self.topic} shows nothing, though something is in range"
        return self._fault

    def _on_scan(self, message: Any) -> None:
        host, now = self._host, self._host.timeline.now()
        stamp = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
        if not host.timeline.running:
            return
        self._fault = f"stale scan on {self.topic}: it has stopped, or its time stamps lag"
        if not (host.simulated or self._freshness.accepts(stamp, now)):
            return
        timeout, age = self._hardware.scan_timeout, self._poses.age(stamp, "scans")
        # A stamp is that of the first beam, so it may be a whole sweep old.
        late = f"is {age:.1f} s older than the pose. Mend that lag, or synchronize their clocks"
        if fault := late if age > 2 * timeout else _fault_in(message):
            self._fault = f"the scan on {self.topic} {fault}"
            return
        mount, upright = self._find_mount(message.header.frame_id)
        if self._finder and self._finder.waiting:
            self._fault = f"waiting for tf to place the scan on {self.topic}; or set scan_pose"
            return
        beams = np.arange(len(message.ranges))
        angles = message.angle_min + message.angle_increment * beams
        ranges = np.array(message.ranges, float)
        farthest = min(message.range_max, max(_FARTHEST, 6 * host.robot.speed**2))
        too_near = ranges == -math.inf  # REP 117
        ranges[ranges >= farthest] = math.inf
        ranges[(ranges < message.range_min) | (ranges <= 0)] = math.nan
        ranges[too_near] = message.range_min
        pause = message.time_increment if 0 < message.time_increment * len(beams) <= timeout else 0
        scan = Scan(
            mount=mount,
            angles=angles if upright else -angles,
            ranges=ranges,
            nearest=message.range_min,
            farthest=farthest,
            ages=np.maximum(age - pause * beams, 0.0),
        )
        if (fault := _too_narrow(scan, host.robot.drive)) and self._is_counted_on():
            self._fault = f"the scan on {self.topic} {fault}"
        else:
            host.handle(scan)

    def _is_counted_on(self) -> bool:
        """Tell whether teammates count on our lidar when the radio fails, however narrow it is."""
        robot = self._host.robot
        return robot.keeps_apart_by_sight and any(
            other.keeps_apart_by_sight and other.flying == robot.flying and other.name != robot.name
            for other in self._host.world.robots
        )

    def _find_mount(self, frame: str) -> tuple[Pose, bool]:
        """Return the lidar's pose on the robot, and whether it is upright."""
        if self._finder and (found := self._finder.find(frame)):
            return found.pose, upness(found) > 0
        return self._hardware.scan_pose or _CENTER, True


def _fault_in(message: Any) -> str:
    count, step = len(message.ranges), abs(message.angle_increment)
    if not 2 <= count <= MAX_BEAMS:
        return f"has {count} beams, not 2 to {MAX_BEAMS}"
    if not (math.isfinite(message.angle_min) and 1e-6 < step <= 1.1 * math.tau / (count - 1)):
        return "has no usable angle_min and angle_increment"
    usable = 0 <= message.range_min < message.range_max
    return "" if usable else "has no usable range_min and range_max"


def _too_narrow(scan: Scan, drive: str) -> str:
    """Judge the beams' angles on the robot. A holonomic one turns to face its way with them."""
    angles = scan.mount.yaw + scan.angles
    view = len(angles) * abs(angles[1] - angles[0])
    if drive == "differential" and not sees_all_around(scan):
        askew = abs(math.remainder((angles[0] + angles[-1]) / 2, math.tau))
        view = max(view - 2 * askew, 0.0)
    if view >= _NARROWEST:
        return ""
    return (
        f"covers {math.degrees(view):.0f} deg around the way ahead, and keeping apart from "
        "teammates with lidars takes 180. Check scan_pose, or leave scan_topic out"
    )
