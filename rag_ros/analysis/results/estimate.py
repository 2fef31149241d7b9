"""What can be said of a mission before it runs, and of the area that it cannot cover."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from typing import Any

import numpy as np

from rag_ros.analysis.results.figures import percent
from rag_ros.maps.mission import Mission
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.unreachable import largest_pieces
from rag_ros.robot.routes.annealing import Goal
from rag_ros.robot.routes.drafts import from_the_start, past_the_horizon

_PIECES = 3
_ROUTES, _EFFORT = 4, 0.3


def square_meters(area: float) -> str:
    """Write an area to three digits or more."""
    return f"{area:,.0f} m²" if area >= 100 else f"{area:.3g} m²"


def unreachable_in_brief(mission: Mission) -> str:
    """Say how much is out of reach, if anything is."""
    out, within = mission.unreachable_area, mission.square_meters(mission.coverable)
    if not out:
        return ""
    share = out / (out + within)
    of_all = percent(share) if share >= 0.001 else "under 0.1%"
    return f"{square_meters(out)} ({of_all} of the area) is out of reach"


def unreachable_lines(mission: Mission) -> list[str]:
    """Name the area that no robot can see, and its largest pieces with their causes."""
    brief = unreachable_in_brief(mission)
    if not brief:
        return []
    pieces = largest_pieces(mission, _PIECES)
    lines = [f"{brief}, and does not count as area to cover:"]
    lines += [
        f"  {square_meters(each.square_meters)} around ({each.x:.1f}, {each.y:.1f}): {each.cause}"
        for each in pieces
    ]
    rest = mission.unreachable_area - sum(each.square_meters for each in pieces)
    if rest > mission.grid.cell**2 / 2:
        lines.append(f"  {square_meters(rest)} in smaller pieces")
    return lines


def blocked_lines(summary: Mapping[str, Any]) -> list[str]:
    """Name the area that a run left unseen for what was in the way, and its largest pieces."""
    if not summary.get("blocked_area"):
        return []
    total = square_meters(summary["blocked_area"])
    return [
        f"{total} is blocked by dead robots or things that are not on the map:",
        *(
            f"  {square_meters(each['area'])} around ({each['at'][0]:.1f}, {each['at'][1]:.1f})"
            for each in summary["blocked_places"]
        ),
    ]


def likely_seconds(mission: Mission) -> float:
    """Estimate the time to the coverage target, or of a patrol's round, from some first routes.

    The team beats these quick drafts, but not the first division's reckoning, which knows no turns.
    """
    robots = [i for i in range(mission.founders) if mission.plans_routes(i)]
    sample = robots[:: math.ceil(len(robots) / _ROUTES)]
    drafts = float(np.mean([_first_route_seconds(mission, i) for i in sample]))
    if mission.scenario.memory == "fading":
        return drafts
    reckoned = float(mission.division.seconds.max()) * mission.scenario.coverage_target
    return (2 * drafts + reckoned) / 3 + mission.period


def _first_route_seconds(mission: Mission, robot: int) -> float:
    own, (cells, spare) = RobotMap(mission, robot), Goal.of(mission, mission.first_share(robot))
    later = past_the_horizon(own, cells, complex(*mission.start_points[robot]))
    goal = Goal(cells - later, 0 if later else spare)
    route, _ = from_the_start(own, goal, random.Random(0), _EFFORT)
    return route.seconds + route.terrain.sweeping(later)
