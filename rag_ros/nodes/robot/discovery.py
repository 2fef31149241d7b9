"""The discovery node: beacons in and out, and the range and caps as live parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from rag_ros.core.errors import InputError
from rag_ros.model.events import OtherProtocol, Resources
from rag_ros.model.messages import PROTOCOL_VERSION, Beacon
from rag_ros.nodes import runtime
from rag_ros.nodes.robot.brain_host import BrainHost
from rag_ros.wire import cdr, topics
from rag_ros.wire.beacon_head import read_head

_NO_CAP = -1
_PARAMETERS = {
    "comm_range": "meters within which others may be in-neighbors: 0 or more, or .inf",
    "max_in_neighbors": "how many robots to hear: a whole number, or -1 for no cap",
    "max_out_neighbors": "how many robots to serve: a whole number, or -1 for no cap",
}


class DiscoveryNode:
    """Broadcasts one robot's beacons, and lets its operator resize its neighborhoods."""

    def __init__(self, node: Node, host: BrainHost) -> None:
        self.node, self._host = node, host
        self._beacons = runtime.advertise(node, Beacon, topics.BEACONS, runtime.best_effort(8))
        robot = host.robot
        self._resources = Resources(
            robot.comm_range, robot.max_in_neighbors, robot.max_out_neighbors
        )
        declared = [
            node.declare_parameter(
                name,
                _NO_CAP if value is None else value,
                ParameterDescriptor(description=_PARAMETERS[name], dynamic_typing=True),
            )
            for name, value in asdict(self._resources).items()
        ]
        if reason := self._set(declared).reason:
            raise InputError(f"parameter {reason}")
        node.add_on_set_parameters_callback(self._set)

    def broadcast(self, beacon: Beacon) -> None:
        """Publish a beacon."""
        self._beacons.publish(cdr.encode(beacon))

    def _set(self, parameters: Sequence[Any]) -> SetParametersResult:
        try:
            changes = {
                p.name: _checked(p.name, p.value) for p in parameters if p.name in _PARAMETERS
            }
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._resources = replace(self._resources, **changes)
        self._host.handle(self._resources)
        return SetParametersResult(successful=True)


def _checked(name: str, value: Any) -> Any:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if name == "comm_range":
        if number >= 0:
            return number
    elif number >= _NO_CAP and number.is_integer():
        return None if number == _NO_CAP else int(number)
    raise InputError(f"{name}: {value!r} will not do; give {_PARAMETERS[name]}")


def listen(node: Node, hosts: Sequence[BrainHost]) -> None:
    """Deliver beacons to all robots of a process, from one subscription and one decoding."""

    def hear(beacon: Beacon) -> None:
        for host in hosts:
            host.hear(beacon)

    def count(data: bytes) -> None:
        head = read_head(data)
        for host in hosts:
            if head is not None and head.protocol != PROTOCOL_VERSION:
                host.hear(OtherProtocol(head.name))
            else:
                host.malformed["malformed"] += 1

    backlog = runtime.best_effort(16 + 8 * len(hosts[0].world.robots))
    runtime.subscribe(node, Beacon, topics.BEACONS, hear, backlog, count)
