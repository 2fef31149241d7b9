"""Going home, and the operator's word on robots that are missing."""

import math
from dataclasses import replace

import pytest
from mission_support import Run, disc, maze, mission_of, team, walled

from rag_ros.analysis.results.progress import Progress
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.events import Charge, Command, OtherProtocol, Retire
from rag_ros.messages.records import Beacon, Decision, State
from rag_ros.robot.homing import BATTERY, Homing
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Failure, Network, Simulator

REALISTIC = Simulator(base=BASES["realistic"])


def states(run):
    simulation = run.simulation
    return [
        brain.status(run.outputs(Beacon, robot)[-1].stamp).state
        for robot, brain in enumerate(simulation.brains)
        if brain
    ]


def from_home(run, robot):
    pose, start = run.simulation.poses[robot], run.mission.starts[robot]
    return math.dist((pose.x, pose.y), (start.x, start.y))


def assert_all_home(run):
    assert set(states(run)) == {State.HOME}
    assert max(from_home(run, robot) for robot in range(len(run.mission.robots))) < 0.1
    assert min(run.metrics.distance) > 3
    assert run.metrics.collision_counter.collisions == 0


@pytest.mark.parametrize(
    ("settings", "ending"),
    [
        ({"area": maze(4, 1, door=0.9), "simulator": REALISTIC}, "covered"),
        ({"motion": "stepwise", "area": Area(8, 8)}, "covered"),
        ({"memory": "fading", "steps": 8}, "steps"),
        ({"task": "tracking", "steps": 14}, "steps"),
    ],
)
def test_a_scenario_can_ask_for_all_to_return_at_the_end(settings, ending):
    robots = team(3, camera=disc(1.5), comm_range=30.0, drive="differential")
    run = Run(mission_of(robots, return_home=True, **settings)).finish()
    assert run.metrics.ending == ending
    assert_all_home(run)


def test_home_holds_until_the_next_start_and_yields_to_a_stop():
    run = Run(mission_of(team(3), Area(20, 20), memory="fading", simulator=REALISTIC)).steps(8)
    run.simulation.deliver([0, 1, 2], Command.HOME)
    assert set(states(run)) == {State.HOMING}
    assert_all_home(run.steps(20))
    run.simulation.deliver([0], Command.START)
    run.simulation.deliver([1], Command.ESTOP)
    run.simulation.deliver([1], Command.HOME)
    assert states(run.steps(5)) == [State.RUNNING, State.ESTOPPED, State.HOME]
    assert from_home(run, 0) > 1


@pytest.mark.parametrize("area", [Area(24, 12), maze(6, 2, door=0.9)], ids=["open", "maze"])
def test_a_robot_gets_home_on_its_battery_and_the_other_takes_its_area(area):
    radius = area.width / 12
    run = Run(mission_of(team(2, comm_range=40.0, camera=disc(radius)), area, simulator=REALISTIC))
    charge = 0.5
    while states(run.steps(1))[0] != State.HOME:
        charge -= 0.01
        run.simulation.deliver([0], Charge(charge))
        assert charge > 0.1
    assert run.metrics.distance[0] > 10 and run.metrics.coverage[-1] < 0.95
    run.simulation.deliver([0], Command.START)
    assert states(run)[0] == State.HOME
    assert run.finish().metrics.ending == "covered"


@pytest.mark.parametrize(("margin", "reason"), [(0.05, ""), (0.2, BATTERY)])
def test_the_battery_must_last_for_the_long_way_if_the_margin_closes_a_door(margin, reason):
    door_and_far_gap = walled(6, 14, (2.9, 0, 3.1, 0.65), (2.9, 1.35, 3.1, 12))
    mission, here = mission_of(team([(1, 1)]), door_and_far_gap), Pose(5, 1)
    homing, reserve = Homing(return_home=False), mission.robots[0].hardware.battery_reserve
    for second in range(10):  # which leaves it 25 s
        homing.charge(reserve + 0.01 * (33 - second), second)
    homing.review(RobotMap(mission, 0, margin, here), here, mission_over=False)
    assert homing.reason == reason


def test_a_run_ends_once_all_are_home_though_one_was_sent_early():
    run = Run(mission_of(team(2, comm_range=30.0), Area(14, 10), return_home=True)).steps(5)
    run.simulation.deliver([0], Command.HOME)
    assert run.finish().metrics.ending == "covered"
    assert len(run.metrics.coverage) < 100
    assert_all_home(run)


def test_robots_that_wait_long_for_each_other_do_so_at_home_and_then_go_on():
    outage = (Failure("partition", ("r1",), 2, 170),)
    robots = team([(1, 1), (11, 1)], camera=disc(1.0), comm_range=30.0)
    run = Run(
        mission_of(robots, Area(12, 5), failures=outage, simulator=REALISTIC, return_home=True)
    )
    assert_all_home(run.steps(165))
    assert "waits for r1" in run.simulation.brains[0].status(0).about_teammates(robots)
    assert all(brain.finished for brain in run.steps(60).simulation.brains)
    assert_all_home(run)


def test_one_low_reading_does_not_send_a_robot_home():
    run = Run(mission_of(team(1), Area(30, 30)))
    for level in (0.9, 0.9, 0.9, 0.9, 0.0, math.nan, 0.9, 0.9):
        run.steps(1).simulation.deliver([0], Charge(level))
        run.wait(0.01)
    assert states(run) == [State.RUNNING]


@pytest.mark.parametrize("removed", [False, True])
def test_a_robot_alone_covers_its_side_and_waits_until_the_others_are_retired(removed):
    absent = Failure("late", ("r1", "r2"), 10_000)
    robots, nobody = team([(2, 2), (8, 2), (5, 7)]), Simulator(retire_after=math.inf)
    run = Run(mission_of(robots, Area(9, 8), failures=(absent,), simulator=nobody))
    brain, driven = run.steps(150).simulation.brains[0], run.metrics.distance[0]
    assert run.steps(20).metrics.distance[0] == driven
    assert (brain.status(0).fenced_in, brain.status(0).silent) == (True, (1, 2))
    assert 0.3 < brain.covered() < 0.8
    for robot in (1, 2):
        run.simulation.deliver([0], Retire(robot, removed, robots[robot].start))
    assert brain.status(0).retired == (1, 2) and not brain.status(0).silent
    assert len(run.steps(1).outputs(Decision)[-1].briefing.keepouts) == (0 if removed else 2)
    assert run.finish().metrics.ending == "covered"
    assert removed or run.metrics.collision_counter.collisions == 0


def test_a_robot_that_is_heard_cannot_be_retired_and_one_that_returns_is_back():
    failures = (Failure("crash", ("r1",), 4, 14),)
    run = Run(mission_of(team([(2, 2), (10, 10)]), memory="fading", failures=failures))
    brain = run.steps(2).simulation.brains[0]
    run.simulation.deliver([0], Retire(1, True))
    assert brain.status(0).retired == ()
    run.steps(7).simulation.deliver([0], Retire(1, True))
    assert brain.status(0).retired == (1,)
    assert run.steps(10) and brain.status(0).retired == ()


def test_a_retired_robot_is_back_even_if_it_is_heard_from_past_the_beacons_range():
    short = Network(beacon_range=7.0)
    run = Run(mission_of(team([(2, 2), (28, 2)]), Area(30, 4), network=short)).steps(1)
    brain, beacon = run.simulation.brains[0], run.outputs(Beacon, 1)[-1]
    for sign_of_life in (beacon, replace(beacon, place=None, course=())):
        run.simulation.deliver([0], Retire(1, at=Pose(28, 2)))
        assert brain.status(0).retired == (1,)
        run.simulation.deliver([0], sign_of_life)
        assert brain.status(0).retired == ()


def test_a_run_names_the_robots_that_did_not_get_home(capsys):
    failures = (Failure("crash", ("r1",), 4),)
    run = Run(mission_of(team([(2, 2), (10, 10)]), return_home=True, steps=6, failures=failures))
    Progress(run.finish().metrics).close()
    assert "Did not get home: r1.\n" in capsys.readouterr().out


def test_a_robot_stands_while_it_hears_one_that_it_cannot_keep_apart_from():
    run = Run(mission_of(team(1), Area(30, 30))).steps(3)
    for _ in range(5):
        run.simulation.deliver([0], OtherProtocol("stranger"))
        where = run.simulation.poses[0]
        run.steps(1)
    assert run.simulation.poses[0] == where
    assert run.steps(10).simulation.poses[0] != where


def test_time_at_home_neither_ends_the_run_nor_uses_up_the_robots_steps():
    run = Run(mission_of(team(1), Area(30, 30))).steps(3)
    run.simulation.deliver([0], Command.HOME)
    assert states(run.steps(12)) == [State.HOME] and not run.metrics.complete
    run = Run(mission_of(team(1), Area(30, 30), steps=8)).steps(3)
    run.simulation.deliver([0], Command.HOME)
    run.steps(12).simulation.deliver([0], Command.START)
    assert states(run) == [State.RUNNING]


def test_a_robot_says_when_a_dead_one_closes_its_way_home():
    failures = (Failure("crash", ("r1",), 1.1),)
    run = Run(mission_of(team([(2, 2), (2.7, 2)]), failures=failures)).steps(12)
    for event in (Retire(1, at=Pose(2.5, 2)), Command.HOME):
        run.simulation.deliver([0], event)
    assert run.steps(3).simulation.brains[0].status(0).no_way_home
    run.simulation.deliver([0], Retire(1, True))
    assert states(run.steps(20)) == [State.HOME]
