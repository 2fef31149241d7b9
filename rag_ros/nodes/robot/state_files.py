"""Where a robot keeps what must outlive its process."""

from __future__ import annotations

import os
from pathlib import Path

from rag_ros.nodes.runtime import TeamNode


def state_file(node: TeamNode, name: str) -> Path:
    """Return the path of a file for the node's domain and team. Its folder may not exist yet."""
    home = os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")
    domain = f"domain_{node.context.get_domain_id()}"
    return Path(home, "rag_ros", domain, node.topics.namespace.lstrip("/"), name)
