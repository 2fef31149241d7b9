"""Say what a scenario was understood to mean, and draw it, without running it."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from rag_ros.cli.flags import add_scenario_arguments, scenario_from
from rag_ros.files import replacing

if TYPE_CHECKING:
    from rag_ros.maps.mission import Mission

_STARTS_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the scenario's flags."""
    add_scenario_arguments(parser, out="the folder for check.png (default: this one), or a .png")


def run(args: argparse.Namespace) -> int:
    """Print the facts, and write the picture."""
    from rag_ros.inputs.ground import read_ground
    from rag_ros.maps.mission import Mission

    mission = Mission(scenario_from(args))
    mission.check_new_run()
    if mission.scenario.simulator.ground:
        read_ground(mission.scenario)
    print(*_facts(mission), sep="\n")
    out = Path(args.out or ".").expanduser()
    picture = out if out.suffix.lower() == ".png" else out / "check.png"
    picture.parent.mkdir(parents=True, exist_ok=True)
    with replacing(picture) as draft:
        _draw(mission, draft)
    print(f"Picture: {picture}")
    return 0


def _facts(mission: Mission) -> list[str]:
    from rag_ros.analysis.results.estimate import likely_seconds, square_meters, unreachable_lines

    scenario, area = mission.scenario, mission.scenario.area
    x, y, yaw = area.origin
    turned = f", turned by {math.degrees(yaw):.4g} deg" if yaw else ""
    motion = "continuous" if mission.continuous else "stepwise"
    lines = [
        f"Map: {area.width:.5g} x {area.height:.5g} m from ({x:.2f}, {y:.2f}){turned}, "
        f"in cells of {mission.grid.cell:.3g} m",
        f"To cover: {square_meters(mission.square_meters(mission.coverable))}",
        *(unreachable_lines(mission) or ["Nothing is out of reach."]),
        f"Starts of {len(mission.robots)} robot{'s' if len(mission.robots) > 1 else ''}:",
    ]
    for robot, start in zip(mission.robots[:_STARTS_LISTED], mission.starts, strict=False):
        drawn = "" if robot.start else ", drawn from the seed"
        place = f"({start.x:.2f}, {start.y:.2f}, {math.degrees(start.yaw):.0f} deg)"
        lines.append(f"  {robot.name}: {place}{drawn}")
    if len(mission.robots) > _STARTS_LISTED:
        lines.append(f"  and {len(mission.robots) - _STARTS_LISTED} more")
    lines.append(f"Motion: {motion}, in steps of {mission.period:g} s")
    if any(map(mission.plans_routes, range(mission.founders))):
        target = f"to see {scenario.coverage_target * 100:g}% of it"
        what = target if scenario.memory == "cumulative" else "for each round of the patrol"
        lines.append(f"Time: about {likely_seconds(mission):,.0f} s {what}")
    return lines


def _draw(mission: Mission, path: Path) -> None:
    import numpy as np

    from rag_ros.analysis.results.estimate import square_meters, unreachable_in_brief
    from rag_ros.analysis.results.painter import Snapshot, chart

    starts = list(enumerate(mission.starts))
    snapshot = Snapshot(
        seen=np.zeros(mission.grid.shape),
        paths=[[mission.grid.area.to_local(start.x, start.y)] for _, start in starts],
        views={i: mission.view(start, mission.robots[i].camera) for i, start in starts},
    )
    to_cover = f"{square_meters(mission.square_meters(mission.coverable))} to cover"
    chart(mission, snapshot, [to_cover, unreachable_in_brief(mission)]).save(path, "PNG")
