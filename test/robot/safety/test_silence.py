"""Silence proves nothing: what lifts a fence by default, and what does not."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from bag_tools import rag
from mission_support import Run, disc, mission_of, team, walled

from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.messages.events import Command, Retire
from rag_ros.messages.records import Beacon, State
from rag_ros.robot.safety.peer_state import RULES, TRANSITIONS, PeerState, Trigger
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Failure, Hardware, Network, Simulator

CASES = Path(__file__).parents[2] / "data" / "cases" / "silence"
COMPASS = tuple((math.cos(k * math.tau / 8), math.sin(k * math.tau / 8)) for k in range(8))
NO_OPERATOR = Simulator(retire_after=math.inf)


def status(run, robot):
    simulation = run.simulation
    return simulation.brains[robot].status(simulation.now + simulation._offsets[robot])


def words(run, robot):
    return status(run, robot).about_teammates(run.mission.robots)


def corridor(starts, *failures, length=14, simulator=NO_OPERATOR, **settings):
    robots = team([(x, 1) for x in starts], camera=disc(1.2))
    return Run(
        mission_of(robots, Area(length, 2), failures=failures, simulator=simulator, **settings)
    )


@pytest.mark.parametrize("case", ["access_point_down", "dies_in_outage"])
@pytest.mark.parametrize(
    ("seed", "base", "roaming"), [(0, "ideal", True), (1, "realistic", True), (1, "ideal", False)]
)
def test_a_long_outage_and_a_death_in_one_end_without_a_collision(case, seed, base, roaming):
    scenario = load_scenario(CASES / f"{case}.yaml", seed=seed)
    if roaming:  # with no shares to keep them apart, only the fences do
        robots = tuple(replace(robot, moves=COMPASS) for robot in scenario.robots)
        scenario = replace(scenario, robots=robots, motion="continuous")
    run = Run(Mission(replace(scenario, simulator=Simulator(base=BASES[base])))).finish()
    assert run.metrics.collision_counter.collisions == 0
    assert run.metrics.coverage[-1] > 0.9


def test_the_summary_says_whom_the_operator_retired_and_where(tmp_path, capsys):
    (tmp_path / "team.yaml").write_text(
        "map: 14x3\nrobots: [{start: [1, 1.5]}, {start: [4, 1.5]}]\n"
        "failures: [{kind: late, robots: [robot_1], at: 500}]\nsimulator: {retire_after: 12}\n"
    )
    assert rag("simulate", tmp_path / "team.yaml", "--out", tmp_path / "run") == 0
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["retired"] == [{"robot": "robot_1", "seconds": 12.0, "at": [4.0, 1.5]}]
    assert "retired robot_1 at 12 s" in capsys.readouterr().out


def test_no_trigger_of_mere_silence_takes_a_line_away():
    sources, state = TRANSITIONS[Trigger.SILENCE]
    assert RULES[state].has_line and sources == {PeerState.HEARD}
    assert set(TRANSITIONS) == set(Trigger)
    assert {state for _, state in TRANSITIONS.values()} == set(PeerState) == set(RULES)


@pytest.mark.parametrize("kind", ["partition", "one_way"])
def test_a_robot_covers_its_side_and_then_says_whom_it_waits_for(kind):
    run = corridor((1, 4), Failure(kind, ("r1",), 1.5), Failure("crash", ("r1",), 2.5), steps=99)
    assert max(pose.x for pose in run.steps(60).metrics.paths[0]) < 5
    assert words(run, 0).startswith("has covered its own side, and waits for r1.")


def test_it_names_a_peer_that_it_hears_but_that_does_not_answer():
    run = corridor((1, 4), Failure("one_way", ("r0",), 1), memory="fading").steps(20)
    assert status(run, 0).peers == status(run, 0).silent == (1,)


def test_a_robot_that_knows_all_to_be_covered_finishes_beside_a_silent_peer():
    run = corridor((1, 4), Failure("crash", ("r1",), 14), length=6).steps(25)
    assert (status(run, 0).state, status(run, 0).silent) == (State.FINISHED, (1,))


def test_a_robot_that_may_have_driven_is_retired_only_with_a_place_or_as_removed():
    run = corridor((1, 4), Failure("crash", ("r1",), 3)).steps(8)
    run.simulation.deliver([0], Retire(1))
    assert (status(run, 0).retired, status(run, 0).silent) == ((), (1,))
    run.simulation.deliver([0], Retire(1, at=run.simulation.poses[1]))
    assert (status(run, 0).retired, status(run, 0).silent) == ((1,), ())


def test_our_own_pause_does_not_show_that_a_peer_has_stayed():
    run = corridor((1, 4), Failure("crash", ("r1",), 9)).steps(2)
    run.simulation.deliver([0, 1], Command.PAUSE)
    run.steps(12).simulation.deliver([0], Retire(1))
    assert status(run, 0).retired == ()


@pytest.mark.parametrize(("begun", "retired"), [(False, (2,)), (True, ())])
def test_no_place_is_needed_before_the_mission_unless_it_had_begun_unheard(begun, retired):
    late = Failure("late", ("r0",), 9 if begun else 0)
    run = corridor(
        (1, 6, 12), late, Failure("late", ("r2",), 999), Failure("partition", ("r0",), 0, 14)
    )
    run.simulation.run_until(12.0 if begun else 1.5)
    run.simulation.deliver([0], Retire(2))
    assert status(run, 0).retired == (2,)
    run.wait(15)
    assert (status(run, 0).retired, status(run, 1).retired) == (retired, ())


def test_older_news_does_not_undo_an_order_to_a_robot_that_had_no_mission_time_yet():
    restart, cut = Failure("crash", ("r0",), 5, 7), Failure("partition", ("r0",), 4, 12)
    run = corridor((1, 6, 12), restart, cut, Failure("crash", ("r1",), 6), memory="fading").steps(
        10
    )
    run.simulation.deliver([0], Retire(1, at=run.simulation.poses[1]))
    assert [status(run.steps(4), j).retired for j in (0, 2)] == [(1,), (1,)]


def test_a_former_boots_goodbye_lifts_no_fence_however_late_it_comes():
    restart, cut = Failure("crash", ("r1",), 3.5, 4), Failure("partition", ("r1",), 8)
    run = corridor((1, 6), restart, cut, memory="fading").steps(2)
    goodbye = run.simulation.brains[1].shutdown(run.outputs(Beacon, 1)[-1].stamp)[-1]
    run.steps(16).simulation.deliver([0], goodbye)
    assert status(run, 0).silent == (1,)


def test_a_robot_that_hears_of_its_own_retirement_stands():
    run = corridor((1, 6), Failure("one_way", ("r1",), 2), memory="fading").steps(7)
    run.simulation.deliver([0], Retire(1, removed=True))
    assert status(run.steps(2), 1).waiting_for == (0,)


@pytest.mark.parametrize("removed", [False, True])
def test_a_robot_that_boots_later_learns_of_a_retirement_from_its_teammates(removed):
    run = corridor((1, 6, 12), Failure("crash", ("r1",), 1.2), Failure("late", ("r0",), 9)).steps(6)
    run.simulation.deliver([2], Retire(1, removed, run.simulation.poses[1]))
    assert status(run.steps(7), 0).retired == (1,)
    assert run.steps(2).metrics.distance[0] > 1


@pytest.mark.parametrize(
    ("boot", "absent_at", "waits"),
    [
        (Failure("late", ("r0",), 9), 12, True),
        (Failure("late", ("r0",), 9), 90, False),
        (Failure("crash", ("r0",), 2, 9), 90, True),  # its former boot may have been given up
    ],
)
def test_a_late_robot_waits_only_for_a_teammate_that_could_be_near(boot, absent_at, waits):
    run = corridor((5, 1, absent_at), boot, Failure("late", ("r2",), 999), length=100).steps(9)
    before = run.metrics.distance[0]
    assert (run.steps(9).metrics.distance[0] - before < 0.1) == waits
    assert words(run, 0).startswith("standing still: no pose comes from r2") == waits


def test_a_robot_that_comes_after_its_retirement_trusts_no_first_line():
    late, deaf = Failure("late", ("r0",), 12), Network(loss=1.0)
    operator = Simulator(retire_after=5)
    run = corridor((12, 3), late, simulator=operator, network=deaf, memory="fading").steps(30)
    assert max(pose.x for pose in run.metrics.paths[1]) > 9
    assert run.metrics.distance[0] == 0 and status(run, 0).waiting_for == (1,)


def test_a_large_team_gets_no_beacon_range_unasked():
    assert mission_of(team(70), Area(60, 60)).beacon_range == math.inf


@pytest.mark.parametrize("dark", [None, 0, 1])
def test_lidars_lift_a_fence_only_if_both_have_been_seen_to_work(dark):
    robots = team([(1, 2), (9, 2)], hardware=Hardware(scan_topic="scan"))
    hall = walled(11, 4, (0, 0, 11, 0.1), (0, 3.9, 11, 4), (0, 0, 0.1, 4), (10.9, 0, 11, 4))
    run = Run(
        mission_of(robots, hall, failures=(Failure("partition", ("r1",), 2),), memory="fading")
    )
    if dark is not None:
        lidar = run.simulation._lidars[dark]
        whole = lidar.scan
        lidar.scan = lambda *args: replace(scan := whole(*args), ranges=scan.ranges * math.nan)
    run.steps(9)
    assert [run.outputs(Beacon, j)[-1].sighted for j in (0, 1)] == [dark != 0, dark != 1]
    assert [status(run, j).silent for j in (0, 1)] == ([(), ()] if dark is None else [(1,), (0,)])


def test_a_place_that_is_a_little_off_still_keeps_the_others_clear():
    run = corridor((1, 4), Failure("crash", ("r1",), 1.1), memory="fading").steps(6)
    true = run.simulation.poses[1]
    run.simulation.deliver([0], Retire(1, at=Pose(true.x + 0.15, true.y + 0.18)))
    assert max(pose.x for pose in run.steps(30).metrics.paths[0]) > 6
    assert run.metrics.collision_counter.collisions == 0
