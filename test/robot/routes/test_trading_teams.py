"""Whole teams that plan routes: who does the work, and who takes it on when something fails."""

import math
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import shapely
from mission_support import Run, disc, maze, mission_of, team, walled

from rag_ros.analysis.results.estimate import likely_seconds
from rag_ros.inputs import load_scenario
from rag_ros.maps.cells import Cells
from rag_ros.maps.flood import Flood
from rag_ros.maps.mission import Mission
from rag_ros.messages.events import Command
from rag_ros.messages.records import Decision, State
from rag_ros.robot.planning.planner import Planner
from rag_ros.robot.routes import drafts
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import Failure, Hardware, Obstacle, Simulator
from rag_ros.sim.faults import fault_scenario
from rag_ros.sim.run import Simulation, simulate

CASES = Path(__file__).parents[2] / "data" / "cases"
YARD = Area(24, 11)
TRIO = team([(2, 2), (12, 2), (22, 2)], comm_range=40.0)


def seconds_to_cover(metrics):
    assert metrics.ending == "covered" and metrics.collision_counter.collisions == 0
    return metrics.seconds(len(metrics.coverage))


def test_robots_finish_together_and_when_the_estimate_said():
    mission = mission_of(TRIO, YARD)
    metrics = simulate(mission)
    assert min(metrics.distance) > 0.8 * max(metrics.distance)
    assert likely_seconds(mission) == pytest.approx(seconds_to_cover(metrics), rel=0.25)


def test_a_robot_that_has_lost_time_is_relieved_by_trades():
    def run(algorithm):
        crash = (Failure("crash", ("r1",), 3, 24),)
        return Run(mission_of(TRIO, YARD, failures=crash, algorithm=algorithm)).finish()

    trading, alone = run("rag"), run("no-negotiation")
    assert any(each.action.work.relieved for each in trading.outputs(Decision) if each.action.work)
    assert seconds_to_cover(trading.metrics) < 0.9 * seconds_to_cover(alone.metrics)


def test_two_robots_share_the_work_of_one_that_is_retired():
    crash, soon = (Failure("crash", ("r1",), 2),), Simulator(retire_after=5)
    metrics = simulate(mission_of(TRIO, YARD, failures=crash, simulator=soon))
    assert metrics.coverage[-1] > 0.999 and metrics.collision_counter.collisions == 0
    first, _, last = metrics.distance
    assert min(first, last) > 0.8 * max(first, last) > 0.8 * 1.3 * 24 * 11 / 4 / 3


def test_two_robots_share_the_work_of_one_whose_camera_fails():
    robots = [replace(each, hardware=Hardware(image_topic="image")) for each in TRIO]
    metrics = simulate(mission_of(robots, YARD, failures=(Failure("camera", ("r1",), 2),)))
    seconds_to_cover(metrics)
    first, blind, last = metrics.distance
    assert min(first, last) > 0.75 * max(first, last) and blind < first / 3


def test_a_newcomer_takes_its_share():
    pair = mission_of(TRIO[::2], YARD)
    joined = Mission(replace(pair.scenario, robots=(*TRIO[::2], TRIO[1]), founders=2))
    assert not joined.first_share(2)
    metrics = simulate(joined)
    assert metrics.distance[2] > 0.7 * max(metrics.distance)
    assert seconds_to_cover(metrics) < 0.85 * seconds_to_cover(simulate(pair))


def test_the_robot_behind_a_shut_door_covers_what_its_teammate_cannot_reach():
    area = walled(16, 6, (4, 0, 4.2, 2.4), (4, 3.6, 4.2, 6))
    robots = team([(2, 3), (14, 3)], comm_range=20.0, hardware=Hardware(scan_topic="scan"))
    door = Simulator(obstacles=(Obstacle(at=Pose(4.1, 3), size=(0.2, 1.2)),))
    mission = mission_of(robots, area, simulator=door)
    assert mission.grid.points(mission.first_share(0).numbers()).real.max() > 7
    metrics = simulate(mission)
    assert metrics.coverage[-1] > 0.99 and metrics.collision_counter.collisions == 0


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_no_unseen_place_is_ever_without_an_owner(seed):
    mission = Mission(fault_scenario(seed))
    simulation, orphans = Simulation(mission), []
    ledgers = {}  # of every run of every robot
    while len(orphans) < 40 and simulation.step():
        live = {
            robot: brain._planner._options.guide.territory.ledger
            for robot, brain in enumerate(simulation.brains)
            if brain
        }
        for robot, ledger in live.items():
            ledgers.setdefault(robot, set()).add(ledger)
        stopped = [j for j in mission.index.values() if j not in live or len(ledgers[j]) > 1]
        owned = [each.own for each in live.values()]
        owned += [each.left_by(j) for each in live.values() for j in stopped]
        unseen = Cells.numbered(np.flatnonzero(mission.coverable > simulation.metrics.covered))
        orphans = [each & unseen for each in [*orphans, unseen - Cells.union(owned)]]
        # The observer hears of a view up to two steps after the robot has let go of it.
        assert not any(orphans[:-3])


def test_a_robot_that_was_home_first_stays_there_when_all_are_called_home():
    robots = team([(2, 2), (14, 2)], comm_range=0.0)
    crash = (Failure("crash", ("r1",), 2, 16),)
    run = Run(mission_of(robots, Area(16, 7), return_home=True, failures=crash))
    while not run.simulation.brains[0].status(0).homing:
        run.steps(1)
    run.simulation.deliver([0, 1], Command.HOME)
    run.steps(20)
    assert [brain.status(0).state for brain in run.simulation.brains] == [State.HOME] * 2
    assert run.metrics.coverage[-1] < 0.95


def test_a_run_does_not_end_before_a_robot_that_was_called_is_home():
    run = Run(mission_of(team([(1, 1.5)]), Area(14, 3), return_home=True))
    while max(run.metrics.coverage, default=0) < 1:
        run.steps(1)
    run.simulation.deliver([0], Command.HOME)
    assert run.finish().metrics.paths[0][-1].x == pytest.approx(1, abs=0.1)


def test_a_fence_across_a_large_share_holds_no_decision_up(monkeypatch):
    floods, waited_for, search, begin = [], [], Flood.__init__, Planner.begin
    robots, crash = team([(2, 2), (26, 2)]), (Failure("crash", ("r1",), 2),)
    run = Run(mission_of(robots, maze(5, 1, door=1.2, room=6), failures=crash))

    def begin_and_count(planner, briefing):
        before, negotiation = len(floods), begin(planner, briefing)
        waited_for.append(len(floods) - before)
        return negotiation

    monkeypatch.setattr(Flood, "__init__", lambda *a: floods.append(search(*a)))
    monkeypatch.setattr(Planner, "begin", begin_and_count)
    run.steps(10)
    assert run.simulation.brains[0]._planner._options.guide.territory.shut_off
    assert max(waited_for) < 20 < len(floods)


def test_a_share_past_the_horizon_is_covered_part_by_part(monkeypatch):
    monkeypatch.setattr(drafts, "_HORIZON", 4)
    run = Run(mission_of(team([(2, 2)]), YARD)).finish()
    assert seconds_to_cover(run.metrics) < 1.6 * 24 * 11 / 4
    first = run.outputs(Decision)[0].action.work.seconds
    assert first == pytest.approx(likely_seconds(run.mission), rel=0.25)


def test_a_coverage_target_saves_more_time_than_area():
    robots, area = team([(1, 1), (15, 1)], camera=disc(2)), walled(16, 12, (3, 4, 13, 4.2))
    whole, most = (simulate(mission_of(robots, area, coverage_target=part)) for part in (1, 0.95))
    assert 0.95 <= most.coverage[-1] < 0.99
    assert len(most.coverage) < 0.9 * len(whole.coverage)


def test_a_robot_goes_straight_to_an_urgent_room():
    mission = Mission(load_scenario(CASES / "urgent_room" / "team.yaml").simulated)
    run, urgent = Run(mission), mission.weights > 50
    while not run.metrics.covered[urgent].any():
        run.steps(1)
    assert run.metrics.seconds(len(run.metrics.coverage)) <= 33


def test_drones_fly_blocks_of_parallel_lanes_along_a_turned_field():
    mission = Mission(load_scenario(CASES / "turned_field" / "team.yaml").simulated)
    run = Run(mission).finish()
    metrics, covered = run.metrics, run.metrics.coverage.index(1.0)
    assert metrics.seconds(covered + 1) <= 260 and seconds_to_cover(metrics) <= 331
    assert abs(math.remainder(mission.lane_angle - math.radians(25), math.pi)) < 0.01
    blocks = []
    for path in metrics.paths:
        points = np.array([complex(pose.x, pose.y) for pose in path[:covered]])
        points /= np.exp(1j * mission.lane_angle)
        on_lane = np.abs(np.diff(points).imag) < 0.05 * np.abs(np.diff(points).real)
        working = points[on_lane.argmax() :]
        assert on_lane[on_lane.argmax() :].mean() > 0.75
        blocks.append(shapely.LineString(np.column_stack([working.real, working.imag])))
    assert not any(a.intersects(b) for a, b in combinations(blocks, 2))
