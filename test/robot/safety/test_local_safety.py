"""Only a peer that could reach a robot restricts it."""

import re
from dataclasses import replace

import pytest
from mission_support import Run, disc, mission_of, team

from rag_ros.errors import InputError
from rag_ros.messages import cdr
from rag_ros.messages.events import Command
from rag_ros.messages.records import Beacon, Decision
from rag_ros.robot.brain import Brain
from rag_ros.robot.safety.peers import MAX_FENCES
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import Failure, Network, Safety
from rag_ros.sim.faults import NO_WITNESS, OUTAGE, judge

STRAIGHT = {"memory": "none", "motion": "continuous"}  # no routes, and so no shares to keep to


def head_on(west, east, **settings):
    """Return two robots that drive at each other whenever they may."""
    first, second = team([west, east], **settings)
    return replace(first, moves=((1.0, 0.0),)), replace(second, moves=((-1.0, 0.0),))


def test_a_crash_far_away_changes_nothing():
    robots = team([(190, 10), (10, 10)], camera=disc(4))
    crash = Failure("crash", ("r0",), 2.5)
    calm, troubled = (
        Run(mission_of(robots, Area(200, 20), failures=failures)).steps(40)
        for failures in ((), (crash,))
    )
    assert troubled.metrics.paths[1][:36] == calm.metrics.paths[1][:36]
    assert troubled.metrics.distance[1] > 30


def test_the_survivor_of_a_pair_works_on_and_finishes():
    crash = Failure("crash", ("r0",), 2.5)
    run = Run(mission_of(team([(3, 6), (17, 6)]), Area(20, 12), failures=(crash,))).steps(25)
    assert run.metrics.distance[1] > 18
    assert run.simulation.brains[1].status(0).silent == (0,)
    assert min(pose.x for pose in run.metrics.tracks[1]) > 7
    assert not any(decision.briefing.held for decision in run.outputs(Decision))
    assert run.finish().metrics.ending == "covered"
    assert run.metrics.collision_counter.collisions == 0


def test_both_sides_of_a_partition_go_on():
    cut = Failure("partition", ("r0",), 2.9, 31)
    robots = team([(3, 10), (12, 4), (12, 16), (17, 10)], camera=disc(2))
    run = Run(mission_of(robots, Area(20, 20), memory="fading", failures=(cut,))).steps(7)
    before = list(run.metrics.distance)
    assert run.simulation.brains[0].status(0).silent == (1, 2, 3)
    after = run.steps(22).metrics.distance  # a patrol may stop to look across a line
    assert all(now - then > 22 / 2 for then, now in zip(before, after, strict=True))
    assert run.metrics.collision_counter.collisions == 0


def test_a_restarted_robot_stands_until_it_has_a_line_with_each_peer_that_it_hears():
    failures = Failure("crash", ("r1",), 2.5, 4), Failure("one_way", ("r1",), 3, 12)
    run = Run(mission_of(team([(3, 6), (9, 6)]), memory="fading", failures=failures)).steps(8)
    assert run.simulation.brains[1].status(0).waiting_for == (0,)
    assert run.steps(8).simulation.brains[1].status(0).waiting_for == ()


def test_beacons_may_end_where_links_do():
    robots = team([(2, 15), (28, 15)], comm_range=30.0, move=2.0)
    run = Run(mission_of(robots, Area(30, 30), network=Network(beacon_range=30.0))).steps(1)
    assert [decision.neighbors for decision in run.outputs(Decision)] in (
        [(1,), (0,)],
        [(0,), (1,)],
    )


def test_a_team_with_short_radios_parts_and_meets_again():
    robots = team(4, comm_range=6.0, camera=disc(2.5))
    run = Run(mission_of(robots, Area(20, 20), memory="fading", network=Network(beacon_range=6.0)))
    decisions = run.steps(60).outputs(Decision)
    assert sum(decision.briefing.held for decision in decisions) == 0
    assert {bool(decision.neighbors) for decision in decisions if decision.step > 20} == {
        True,
        False,
    }
    assert min(run.metrics.distance) > 45
    assert run.metrics.collision_counter.collisions == 0


def test_a_range_in_which_robots_cannot_stop_is_refused_with_one_that_will_do():
    with pytest.raises(InputError, match="beacon_range: 2 m is too short") as refusal:
        mission_of(team(2), network=Network(beacon_range=2.0))
    least = float(re.search(r"at least ([\d.]+),", str(refusal.value))[1])
    assert mission_of(team(2), network=Network(beacon_range=least)).beacon_range == least


def test_what_a_beacon_says_of_fences_does_not_grow_with_the_team():
    robots = team(30, comm_range=0.0, camera=disc(1), lookahead=2)
    restart = Failure("crash", ("r0",), 1.5, 2)  # so it needs a new line with each of the others
    mission = mission_of(robots, Area(40, 40), failures=(restart,), **STRAIGHT)
    beacons = Run(mission).steps(4).outputs(Beacon)
    assert max(len(beacon.fences) for beacon in beacons) == MAX_FENCES
    assert max(len(cdr.encode(beacon)) for beacon in beacons) < 600


@pytest.mark.parametrize(
    ("failures", "broken"),
    [
        ((Failure("partition", ("r0",), 2, 20),), set()),
        ((Failure("partition", ("r0",), 2),), {OUTAGE}),
        ((Failure("crash", ("r0",), 6),), set()),
        ((Failure("partition", ("r0",), 2, 10), Failure("crash", ("r0",), 6)), {NO_WITNESS}),
    ],
)
def test_the_audit_names_the_assumptions_that_a_schedule_breaks(failures, broken):
    robots = team([(2, 2), (10, 10)], lookahead=2)
    scenario = mission_of(robots, memory="fading", steps=40, failures=failures).scenario
    assert judge(replace(scenario, safety=Safety(partition_steps=30))).broken == broken


def test_a_survivor_that_stands_idle_behind_the_line_goes_on_once_it_is_lifted():
    robots = team([(1, 2), (4, 2)], camera=disc(1.5))
    mission = mission_of(robots, Area(12, 4), failures=(Failure("crash", ("r1",), 1.5),), steps=120)
    assert Run(mission).finish().metrics.ending == "covered"


@pytest.mark.parametrize(
    "failure", [Failure("partition", ("r0",), 2, 8), Failure("crash", ("r1",), 1.2)]
)
def test_a_peer_that_falls_silent_while_coming_closer_has_not_left_the_range(failure):
    robots, short = head_on((2, 1), (8, 1), comm_range=0.0), Network(beacon_range=7.0)
    mission = mission_of(
        robots, Area(10, 2), network=short, failures=(failure,), steps=20, **STRAIGHT
    )
    assert judge(mission.scenario).collisions == 0


def test_a_robot_that_restarts_during_an_outage_stands_even_if_told_to_start():
    failures = Failure("crash", ("r0",), 3.5, 4.5), Failure("partition", ("r0",), 4, 16)
    run = Run(
        mission_of(team([(2, 2), (9, 2)]), Area(12, 4), memory="fading", failures=failures)
    ).steps(6)
    run.simulation.deliver([0], Command.START)
    where = run.simulation.poses[0]
    assert run.steps(7).simulation.poses[0] == where
    assert run.simulation.brains[0].status(0).waiting_for == (1,)
    assert run.steps(10).simulation.poses[0] != where


def test_a_very_late_beacon_is_stale_and_no_sign_of_loss():
    run = Run(
        mission_of(team(2), memory="fading", failures=(Failure("partition", ("r0",), 3),))
    ).steps(14)
    run.simulation.deliver([0], run.outputs(Beacon, robot=1)[2])
    status = run.simulation.brains[0].status(0)
    assert (status.loss, status.dropped) == (0, {"stale": 1})


def test_the_audit_does_not_blame_the_radio_for_robots_that_say_nothing(monkeypatch):
    monkeypatch.setattr("rag_ros.robot.brain.Brain._broadcast", lambda *_: [])
    robots, short = head_on((1, 0.35), (11, 0.35)), Network(beacon_range=7.0)
    verdict = judge(mission_of(robots, Area(12, 0.7), network=short, steps=12, **STRAIGHT).scenario)
    assert verdict.collisions and not verdict.broken and not verdict.passed


def test_a_robot_that_has_joined_another_team_is_not_stopped_by_its_own_last_beacon():
    before, after = (Brain(mission_of(team(size)), 0, boot=size) for size in (2, 3))
    before.handle(Pose(6, 6), 1.0)
    last = next(each for each in before.tick(1.0) if isinstance(each, Beacon))
    after.succeed(before, 1.0)
    after.handle(last, 1.1)
    assert not after.status(1.1).conflicts
    after.handle(replace(last, boot=7), 1.2)
    assert after.status(1.2).conflicts == {"r0": "other scenario"}
