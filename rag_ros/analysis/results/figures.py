"""Spell figures so that none is overstated, and tell whether a mission did its job."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from rag_ros.messages.records import NEVER

MISSION_FAILED = 3
"""The exit status of such a mission if it did not. Its results are whole."""


def shortfall(summary: Mapping[str, Any]) -> str:
    """Return why the mission of a summary has failed; nothing if it has not."""
    reasons = []
    if collisions := summary["collisions"]:
        reasons.append(f"{collisions} collision{'' if collisions == 1 else 's'}")
    if not_home := summary.get("not_home"):
        reasons.append(f"{', '.join(not_home)} did not get home")
    down = summary.get("cameras_down", {})
    # The others may have made up for a camera, or covered for as long as was asked.
    made_up_for = summary["ending"] != "stalled" and len(down) < summary["robots"]
    if down and summary["ending"] != "covered" and not made_up_for:
        for why in dict.fromkeys(down.values()):
            names = ", ".join(name for name in down if down[name] == why)
            reasons.append(f"the camera of {names} is down, since {why}")
    return "; ".join(reasons)


def exit_status(summary: Mapping[str, Any]) -> int:
    """Return the exit status of a mission that ran to its end."""
    return MISSION_FAILED if shortfall(summary) else 0


def percent(share: float, decimals: int = 1) -> str:
    """Round a share down, so that 100% means all of it."""
    scale = 10**decimals
    steps = math.floor(round(share * 100 * scale, 9))  # or 0.29 would come out as 28.9%
    return f"{steps / scale:.{decimals}f}%"


def time_left(seconds: Iterable[float]) -> str:
    """Say how long the longest of some routes takes; nothing if none is known to take time."""
    longest = max((each for each in seconds if 0 < each < NEVER), default=0.0)
    if longest > 120:
        return f"about {longest / 60:.0f} min left"
    return f"about {math.ceil(longest)} s left" if longest else ""
