"""Where a robot keeps what must outlive its process."""

from __future__ import annotations

import os
from pathlib import Path

from rclpy.node import Node


def state_file(node: Node, name: str) -> Path:
    """Return the path of a file for the node's ROS domain. Its folder may not exist yet."""
    home = os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")
    return Path(home, "rag_ros", f"domain_{node.context.get_domain_id()}", name)
