"""Follow a real robot's recorder, which is another process, so that its failure is told."""

from __future__ import annotations

from std_msgs.msg import String

from rag_ros.nodes import runtime
from rag_ros.nodes.runtime import TeamNode


class RecorderWatch:
    """A recorder that works says nothing but an empty text."""

    def __init__(self, node: TeamNode, robot: str) -> None:
        self._node = node
        self._said: str | None = None
        self._subscription = node.create_subscription(
            String, node.topics.recorder_fault(robot), self._hear, runtime.latched()
        )

    def fault(self) -> str:
        """Say why the robot is no longer recorded, if it ever was."""
        if self._said is None:
            return ""
        if self._said or self._node.count_publishers(self._subscription.topic_name):
            return self._said
        return "its recorder has ended, so the bag stops here. Restart it to record again"

    def _hear(self, message: String) -> None:
        self._said = message.data
