"""Where a robot keeps what must outlive its process."""

from __future__ import annotations

import contextlib
import os
import time
from pathlib import Path

from rag_ros.nodes.runtime import TeamNode

_SAME_MISSION = 3600.0  # seconds within which two boots may belong to one mission


def state_file(node: TeamNode, name: str) -> Path:
    """Return the path of a file for the node's domain and team. Its folder may not exist yet."""
    home = os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")
    domain = f"domain_{node.context.get_domain_id()}"
    return Path(home, "rag_ros", domain, node.topics.namespace.lstrip("/"), name)


class BootRecord:
    """Tells a robot that it has restarted, which it cannot learn from teammates in an outage."""

    REFRESH = 60.0  # seconds between the calls of `keep`

    def __init__(self, node: TeamNode, robot: str) -> None:
        """Look for what a recent process of the robot has left."""
        self._file, self.restarted = state_file(node, f"{robot}.up"), False
        with contextlib.suppress(OSError):
            self.restarted = time.time() - self._file.stat().st_mtime < _SAME_MISSION
        self.keep()

    def keep(self) -> None:
        """Note that the robot runs."""
        with contextlib.suppress(OSError):  # the teammates' beacons still show a late boot
            self._file.parent.mkdir(parents=True, exist_ok=True)
            self._file.touch()
