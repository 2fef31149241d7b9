"""The topics on which MAVROS routes MAVLink: `/uasN/...` for system N, whatever its namespace."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

_ROUTE = re.compile(r"(.*/uas\d+)/mavlink_(?:sink|source)")


def is_route(topic: str) -> bool:
    """Tell whether a topic carries MAVLink."""
    return bool(_ROUTE.fullmatch(topic))


def users(publishers: Mapping[str, Iterable[Any]]) -> dict[str, set[str]]:
    """Return the namespace of each MAVROS on each route, given the publishers of each topic."""
    namespaces: dict[str, set[str]] = defaultdict(set)
    for topic, endpoints in publishers.items():
        if found := _ROUTE.fullmatch(topic):
            # DDS may know an endpoint before its node.
            known = [each for each in endpoints if each.node_namespace.startswith("/")]
            namespaces[found[1]] |= {each.node_namespace for each in known}
    return dict(namespaces)


def complaint(route: str, namespaces: Iterable[str]) -> str:
    """Say what is wrong with a shared route, and how to mend it."""
    return (
        f"{' and '.join(sorted(namespaces))} share the MAVLink route {route}, so each autopilot "
        "obeys the commands of all. Give each its own system id: MAV_SYS_ID on the autopilot, and "
        "the same number as tgt_system:=N for its MAVROS"
    )
