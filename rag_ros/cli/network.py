"""The flags that say which ROS network a command joins."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rag_ros.bringup.isolation import checked_domain, loopback_variables
from rag_ros.processes.environment import environment


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --domain-id and --loopback."""
    parser.add_argument("--domain-id", metavar="N", help="default: ROS_DOMAIN_ID, or 0")
    parser.add_argument(
        "--loopback", action="store_true", help="talk only to this machine, as for a trial"
    )


@contextlib.contextmanager
def joined(args: argparse.Namespace) -> Iterator[int]:
    """Set the environment for this process and its children as the flags say; yield the domain."""
    for needed in ("rclpy", "rag_ros.msg"):  # fail here, where the remedy is known
        importlib.import_module(needed)
    source = "ROS_DOMAIN_ID" if args.domain_id is None else "--domain-id"
    text = (args.domain_id or os.environ.get("ROS_DOMAIN_ID", "")).strip() or "0"
    domain = checked_domain(text, source)
    with tempfile.TemporaryDirectory(prefix="rag-") as folder:
        changes = loopback_variables(Path(folder)) if args.loopback else {}
        with environment({**changes, "ROS_DOMAIN_ID": str(domain)}):
            yield domain
