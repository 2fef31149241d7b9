"""Reported coverage against the swept area, as shapely measures it."""

import cmath
import math
from dataclasses import astuple
from itertools import pairwise
from pathlib import Path

import pytest
from mission_support import Run, disc, mission_of, team, walled
from shapely.geometry import LineString, Polygon, box
from shapely.ops import unary_union

from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Camera
from rag_ros.scenario.schema import BASES, Simulator
from rag_ros.sim.run import Simulation

CASES = Path(__file__).parents[2] / "data" / "cases"
CAMERAS = {
    "disc": disc(2.0),
    "sector": Camera("sector", radius=2.5, fov=1.2),
    "rectangle": Camera("rectangle", length=3.0, width=4.0),
}


def footprint(camera, pose):
    if camera.shape == "rectangle":
        half = complex(camera.length, camera.width) / 2
        corners = [half, -half.conjugate(), -half, half.conjugate()]
    else:
        fov = camera.fov or math.tau
        corners = [0j, *(cmath.rect(camera.radius, fov * (k / 48 - 0.5)) for k in range(49))]
    points = [complex(pose.x, pose.y) + cmath.rect(1, pose.yaw) * each for each in corners]
    return [(point.real, point.imag) for point in points]


def overstatements(mission, steps):
    """Return reported over swept area after each step, by the base's true poses at 10 Hz."""
    track, ratios, swept = [mission.starts[0]], [], Polygon()
    simulation = Simulation(mission, on_poses=lambda _, poses: track.append(poses[0]))
    area, camera, metrics = mission.scenario.area, mission.robots[0].camera, simulation.metrics
    while len(ratios) < steps and not metrics.complete:
        simulation.step()
        # The poses of the last moments belong to the next step's report.
        end = metrics.paths[0][-1]
        last = min(range(len(track)), key=lambda k: math.dist(astuple(track[k]), astuple(end)))
        pairs = pairwise([track[0], *track[: last + 1], end])
        hulls = [
            LineString(footprint(camera, a) + footprint(camera, b)).convex_hull for a, b in pairs
        ]
        del track[:last]
        swept = unary_union([swept, *hulls]).intersection(box(0, 0, area.width, area.height))
        ratios.append(metrics.coverage[-1] * metrics.summary()["coverable_area"] / swept.area)
    return ratios, metrics.ending


@pytest.mark.parametrize("shape", CAMERAS)
@pytest.mark.parametrize("cell", [None, 0.3, 0.5, 1.2, 6.0])
def test_coverage_is_never_overstated_and_still_gets_to_the_end(shape, cell):
    base = Simulator(base=BASES["realistic" if cell == 0.5 else "ideal"])
    robots = team(1, camera=CAMERAS[shape])
    mission = mission_of(robots, Area(9, 7), cell_size=cell, simulator=base, seed=3)
    ratios, ending = overstatements(mission, 300)
    assert max(ratios) <= 1.02 and ratios[-1] >= 0.99 and ending == "covered"


def test_counting_whole_cells_would_overstate():
    mission = mission_of(team(1), Area(30, 30), cell_size=1.0, exact_coverage=False)
    assert max(overstatements(mission, 20)[0]) > 1.05


def test_a_field_so_large_that_its_cells_are_coarse():
    field = CASES / "coarse_cells" / "field.geojson"
    mission = Mission(load_scenario(map=field, map_units="meters", robots=1, steps=40))
    summary = Run(mission).finish().metrics.summary()
    assert 100 < summary["coverage"][-1] * summary["coverable_area"] <= 4 * 40 + 4 * math.pi


def test_ground_behind_walls_and_past_a_gap_is_not_credited_unseen():
    """Each pose's footprint is cut by the shadows of the walls, as a ray caster would."""
    walls = [(3, 0, 3.2, 2.0), (3, 2.3, 3.2, 4), (1.2, 1.5, 1.6, 1.9)]
    mission = mission_of(team([(0.6, 0.6), (2.4, 3.4)], camera=disc(1.5)), walled(5, 4, *walls))
    poses, seen = [mission.starts], []
    simulation = Simulation(mission, on_poses=lambda _, team_poses: poses.append(team_poses))
    while simulation.step():
        pass
    for pose in {pose for each in poses for pose in each}:
        view, eye = Polygon(footprint(disc(1.5), pose)[1:]), complex(pose.x, pose.y)
        for wall in walls:
            corners = [complex(*corner) for corner in box(*wall).exterior.coords]
            corners += [eye + 40 * (corner - eye) for corner in corners]
            view -= LineString([(each.real, each.imag) for each in corners]).convex_hull
        seen.append(view)
    summary = simulation.metrics.summary()
    assert summary["ending"] == "covered" and summary["unreachable_area"] > 3
    assert summary["coverable_area"] <= 1.02 * (unary_union(seen) & box(0, 0, 5, 4)).area
