"""Continuous and stepwise motion."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission_support import Run, disc, mission_of, team

from rag_ros.errors import InputError
from rag_ros.messages.events import Velocity
from rag_ros.messages.records import Decision
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Failure, Hardware, Simulator

FIELD, STRIP = Area(60, 40), Area(60, 3)
NAVIGATING = Hardware(command_type="goal_pose")


def speeds(run, robot, since=0.0):
    return [math.hypot(v.forward, v.left) for v in run.outputs(Velocity, robot, since)]


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_robots_do_not_stop_between_steps(drive, base):
    robots = team([(1, 1.5), (59, 1.5, math.pi)], drive=drive)
    run = Run(mission_of(robots, STRIP, simulator=Simulator(base=BASES[base]))).steps(4)
    since = run.simulation.now
    run.steps(20)
    for robot in (0, 1):
        assert min(speeds(run, robot, since)) > 0.1
        assert np.mean(speeds(run, robot, since)) > 0.9


def test_stepwise_robots_stand_while_they_decide_and_then_reach_their_goal():
    run = Run(mission_of(team([(10, 10)], drive="differential"), FIELD, motion="stepwise")).steps(8)
    decisions = run.outputs(Decision)
    assert [decision.briefing.speed for decision in decisions] == [0] * 8
    for decision, reached in zip(decisions, run.metrics.paths[0][1:], strict=True):
        goal = decision.action.goal
        assert math.dist((goal.x, goal.y), (reached.x, reached.y)) < 0.02
    assert run.metrics.distance[0] > 5


@pytest.mark.parametrize(
    ("robot", "settings", "motion"),
    [
        ({}, {}, "continuous"),
        ({}, {"memory": "fading"}, "continuous"),
        ({}, {"memory": "none"}, "stepwise"),
        ({}, {"step_period": 5.0}, "stepwise"),
        ({"moves": ((1.0, 0.0), (0.0, 1.0))}, {}, "stepwise"),
        ({"hardware": NAVIGATING}, {}, "stepwise"),
        ({}, {"memory": "none", "motion": "continuous"}, "continuous"),
    ],
)
def test_the_default_motion_suits_the_scenario(robot, settings, motion):
    assert Run(mission_of(team(1, **robot), **settings)).metrics.summary()["motion"] == motion


def test_a_robot_that_takes_goals_cannot_be_told_to_drive_on():
    with pytest.raises(InputError, match="motion: r0 takes goals"):
        mission_of(team(1, hardware=NAVIGATING), motion="continuous")


def test_a_slow_robot_does_not_slow_a_fast_one():
    fast, slow = team([(10, 10), (50, 30)], comm_range=100.0)
    summary = Run(mission_of((fast, replace(slow, speed=0.1)), FIELD)).steps(30).metrics.summary()
    assert summary["seconds"][-1] == 30
    assert summary["distance"][0] > 27
    assert 2.5 < summary["distance"][1] <= 3


def test_cameras_cover_along_the_way():
    robots = team([(1, 1.5)], move=12.0, speed=3.0)
    run = Run(mission_of(robots, STRIP)).steps(3)
    reached = run.metrics.paths[0][-1].x
    assert reached > 30
    assert run.metrics.covered[:, : run.mission.grid.locate(reached, 2)[1]].mean() > 0.9


def test_a_robot_that_hears_nothing_more_stops_short_of_the_other():
    cut = Failure("partition", ("r0",), 1.5)
    robots = team([(1, 0.6), (15, 0.6)], comm_range=0.0)
    run = Run(mission_of(robots, Area(16, 1.2), failures=(cut,))).steps(25)
    first, second = run.metrics.tracks
    assert 5 < max(pose.x for pose in first) < min(pose.x for pose in second) - 0.45


def middle(footprints):
    return float(sum((10 - abs(each.points[:, 0] - 4)).max(initial=0.0) for each in footprints))


@pytest.mark.parametrize("gap_begins", [4.9, 5.1, 5.3, 5.5])
def test_a_gap_in_the_poses_does_not_carry_a_robot_past_its_claim(gap_begins, monkeypatch):
    robots = team([(1, 0.35), (7, 0.35)], camera=disc(0.6))
    run = Run(
        mission_of(robots, Area(8, 0.7), algorithm="isolated", objective=f"{__name__}:middle")
    )
    simulation, deliver = run.simulation, run.simulation.deliver

    def without_some_poses(robots, event):
        if not (isinstance(event, Pose) and gap_begins <= simulation.now < gap_begins + 0.4):
            deliver(robots, event)

    monkeypatch.setattr(simulation, "deliver", without_some_poses)
    assert 0.05 < run.steps(6).metrics.collision_counter.closest_approach < 0.5


@pytest.mark.parametrize(("speed", "acceleration"), [(3.0, 2.0), (5.0, 3.0)])
def test_a_fast_robot_keeps_its_margin_in_curves(speed, acceleration):
    robots = team(1, speed=speed, acceleration=acceleration, move=speed, camera=disc(2 * speed))
    summary = Run(mission_of(robots, FIELD, steps=30)).finish().metrics.summary()
    assert summary["distance"][0] > 15 * speed
    assert (summary["margins_left"], summary["moves_given_up"]) == (0, 0)
