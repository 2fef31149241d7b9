"""Refuse a team whose brains cannot all fit in this machine's memory."""

from __future__ import annotations

import os

from rag_ros.errors import InputError
from rag_ros.scenario.schema import Scenario

# Bytes, measured at 100 square meters to a robot.
_ROBOT_WITH_MEMORY, _ROBOT_WITHOUT = 1.7e6, 1e5
_PEER_HEARD = 1.3e3


def physical_memory() -> int:
    """Return the bytes that this machine has."""
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def check_capacity(scenario: Scenario) -> None:
    """Raise InputError if simulating a scenario in one process is expected to run out of memory."""
    size, available = len(scenario.robots), physical_memory()
    each = _ROBOT_WITHOUT if scenario.memory == "none" else _ROBOT_WITH_MEMORY
    peers = size - 1 if scenario.network.beacon_range is None else 0
    needed = size * (each + peers * _PEER_HEARD)
    if needed <= available:
        return
    key, fix = "network: beacon_range", "Give the distance within which their radios never fail"
    if size * each > available:
        key, fix = "robots", f"Use at most {int(available / each):,}"
        fix += ", and set network: beacon_range" if peers else ""
    raise InputError(
        f"{scenario.source}: {key}: {size:,} robots{' that all hear each other' if peers else ''} "
        f"need about {needed / 1e9:.1f} GB, and this machine has {available / 1e9:.1f} GB. {fix}."
    )
