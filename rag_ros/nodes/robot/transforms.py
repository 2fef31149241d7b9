"""Read tf for one robot, in either way of namespacing it."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from rag_ros.model.messages import Pose
from rag_ros.nodes import runtime
from rag_ros.wire import topics
from rag_ros.wire.standard import UNKNOWN, Reading

_LEVEL = math.cos(0.05)  # the least vertical part of a frame's z axis


def has_tf() -> bool:
    """Tell whether tf is installed; ROS's wheels on PyPI lack it."""
    return importlib.util.find_spec("tf2_ros") is not None


class Transforms:
    """The robot's own tree on /NAME/tf, and the shared one on /tf.

    They stay apart, for on the first every robot calls its frames alike.
    """

    def __init__(self, node: Node, name: str, on_change: Callable[[], None]) -> None:
        from tf2_msgs.msg import TFMessage
        from tf2_ros import Buffer, TransformException

        self._missing, self._on_change = TransformException, on_change
        self._own, self._shared = Buffer(), Buffer()
        for buffer, topic in ((self._own, topics.resolve(name, "tf")), (self._shared, "/tf")):
            for add, suffix, qos in (
                (buffer.set_transform, "", runtime.best_effort(100)),
                (buffer.set_transform_static, "_static", runtime.latched(100)),
            ):
                node.create_subscription(TFMessage, topic + suffix, partial(self._hear, add), qos)

    def lookup(
        self, frame: str, own: str, shared: list[str], level: bool = False
    ) -> Reading | None:
        """Return the latest pose in `frame` of a frame with these names in the two trees.

        If it must be `level` and is not, the pose is `UNKNOWN`.
        """
        for buffer, child in ((self._own, own), *((self._shared, each) for each in shared)):
            try:
                found = buffer.lookup_transform_core(frame, child, Time())
            except self._missing:
                continue
            at, q, stamp = found.transform.translation, found.transform.rotation, found.header.stamp
            yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
            tilted = level and 1 - 2 * (q.x * q.x + q.y * q.y) < _LEVEL
            pose = UNKNOWN if tilted else Pose(at.x, at.y, yaw)
            return Reading(pose, stamp.sec + stamp.nanosec * 1e-9, frame)
        return None

    def _hear(self, add: Callable[[Any, str], None], message: Any) -> None:
        for transform in message.transforms:
            add(transform, "rag_ros")
        self._on_change()
