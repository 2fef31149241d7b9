"""What lies in or behind something that is not on the map is not covered."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mission_support import Run, disc, mission_of, team
from PIL import Image

from rag_ros.analysis.findings import analyze_run
from rag_ros.analysis.merge import load_runs
from rag_ros.analysis.replay import replay
from rag_ros.analysis.results.folder import write_results
from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Hardware, Obstacle, Simulator
from rag_ros.sim.recorder import record_simulation

CASES = Path(__file__).parents[2] / "data" / "cases" / "unseen"
LIDAR = Hardware(scan_topic="scan")
CRATE = Simulator(base=BASES["realistic"], obstacles=(Obstacle(at=Pose(4, 3), size=(2.0, 2.0)),))


def test_a_crate_is_blocked_for_the_observer_and_the_robot_and_is_drawn(tmp_path):
    run = Run(Mission(load_scenario(CASES / "crate.yaml"))).finish()
    write_results(run.metrics, tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["ending"], summary["collisions"]) == ("stalled", 0)
    assert summary["coverage"][-1] == pytest.approx(71 / 80)
    sliver = run.mission.grid.cell**2 / 2  # robots do not go back for less than a cell
    assert summary["blocked_places"] == [
        {"area": pytest.approx(9, abs=sliver), "at": pytest.approx([5, 4], abs=0.2)}
    ]
    assert 7.5 < run.simulation.brains[0].status(0).blocked_area < 11
    # Without the legend. There are 100 pixels to the meter.
    red, green, _ = np.asarray(Image.open(tmp_path / "coverage.png"), int)[:, :-200].T
    assert np.count_nonzero(red > green + 5) / 100**2 == pytest.approx(9, rel=0.05)


def test_a_partition_blocks_the_same_in_the_analysis_and_the_bag_replays(tmp_path):
    bag, _ = record_simulation(Mission(load_scenario(CASES / "partition.yaml")), tmp_path / "bag")
    (run,) = load_runs([bag])
    summary = analyze_run(run).summary
    assert summary["coverage"][-1] < 0.84
    assert summary["blocked_area"] == pytest.approx(7.5 + 0.6, abs=0.05)  # behind it, and in it
    assert replay(run).difference is None
    run.simulated = False  # as on hardware, where only the lidar tells
    assert analyze_run(run).summary["blocked_area"] == pytest.approx(8.1, abs=0.6)


def test_a_robot_with_no_lidar_is_not_credited_with_what_it_cannot_see():
    wall = Simulator(obstacles=(Obstacle(at=Pose(2, 1), size=(0.2, 2.0)),))
    robots = team([(1, 1)], camera=disc(4.0))
    summary = Run(mission_of(robots, Area(4, 2), simulator=wall)).finish().metrics.summary()
    assert summary["coverage"][-1] == pytest.approx(1.9 / 4, abs=0.01)
    assert summary["blocked_area"] == pytest.approx(4.2, abs=0.1)


def test_no_teammate_takes_the_crate_for_seen_by_its_neighbor():
    robots = team([(2.2, 3), (10, 3)], hardware=LIDAR, comm_range=20)
    run = Run(mission_of(robots, Area(12, 6), simulator=CRATE)).steps(4)
    middle = run.mission.grid.locate(3.7, 3)
    assert [brain.known()[middle] for brain in run.simulation.brains] == [False, False]
    assert run.simulation.brains[1].known()[run.mission.grid.locate(1, 3)]


def test_a_patrol_goes_on_though_the_inside_of_a_crate_grows_old():
    robots = team([(1, 1)], hardware=LIDAR)
    run = Run(mission_of(robots, Area(8, 6), simulator=CRATE, memory="fading", fade_steps=10))
    before = run.steps(45).metrics.distance[0]
    assert run.steps(15).metrics.distance[0] > before + 6


@pytest.mark.parametrize("seed", range(3))
def test_a_robot_that_sees_far_neither_stands_before_a_crate_nor_circles_it(seed):
    robots = team([(0.5, 0.5)], hardware=LIDAR, camera=disc(6.0))
    crate = replace(CRATE, obstacles=(Obstacle(at=Pose(9, 5, 0.3), size=(3.0, 3.0)),))
    assert (
        Run(mission_of(robots, Area(16, 10), simulator=crate, seed=seed)).steps(60).metrics.complete
    )
