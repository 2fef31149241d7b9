"""Robots on bases that lag, ignore small commands and report a noisy pose."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission_support import Run, disc, maze, mission_of, team

from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.messages.events import Velocity
from rag_ros.messages.records import Arrival
from rag_ros.robot.platforms.estimator import Estimator
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Base, Simulator
from rag_ros.sim.base import SimulatedBase
from rag_ros.sim.run import simulate

REALISTIC = BASES["realistic"]


def base_of(base):
    return SimulatedBase(mission_of(team([(6, 6)]), simulator=Simulator(base=base)), 0)


def test_the_simulated_base_is_late_slow_and_deaf_to_small_commands():
    base = base_of(REALISTIC)
    base.command(Velocity(0.009, 0.0, 0.09))
    base.move(1.0)
    assert base.pose == Pose(6, 6)
    base.command(Velocity(1.0))
    base.move(0.1)
    assert base.velocity.forward == 0
    base.move(0.2)
    assert base.velocity.forward == pytest.approx(1 - 1 / math.e)
    base.move(3.0)
    assert base.pose.x == pytest.approx(6 + 3.3 - 0.3)


def test_its_pose_has_the_noise_and_the_jumps_asked_for():
    base = base_of(REALISTIC)
    spread = np.std(
        [(pose.x, pose.y, pose.yaw) for pose in (base.reading() for _ in range(2000))], 0
    )
    assert spread == pytest.approx((0.01, 0.01, math.radians(1)), rel=0.1)
    base, offsets = base_of(Base(jump=0.08)), []
    base.command(Velocity(0.3))
    for _ in range(10):
        base.move(1.0)
        offsets.append(complex(base.reading().x - base.pose.x, base.reading().y - base.pose.y))
    assert np.abs(np.diff(offsets)) == pytest.approx(0.08)


@pytest.mark.parametrize(("lag", "latency"), [(0, 0), (0.2, 0.1), (0.5, 0), (0, 0.2)])
def test_the_estimator_learns_the_lag_and_averages_the_noise(lag, latency):
    base = base_of(replace(REALISTIC, lag=lag, latency=latency))
    estimator, errors = Estimator(base.reading(), 0.0), []
    for tick in range(1, 300):
        base.move(0.1)
        reading = base.reading()
        estimator.measure(reading, tick / 10)
        command = Velocity(0.5 + 0.5 * math.sin(tick / 8))
        base.command(command)
        estimator.command(command)
        truth = complex(base.pose.x, base.pose.y)
        errors.append((abs(estimator.place - truth), abs(complex(reading.x, reading.y) - truth)))
    assert estimator.lag == pytest.approx(lag + latency, rel=0.12, abs=0.01)
    filtered, raw = np.mean(errors[50:], axis=0)
    assert filtered < 0.9 * raw


@pytest.mark.parametrize("poses_before", [0, 3, 20])
def test_the_estimator_takes_a_jump_over_at_once_and_not_for_noise(poses_before):
    estimator = Estimator(Pose(0, 0), 0.0)
    for tick in range(1, poses_before + 1):
        estimator.measure(Pose(0, 0), tick / 20)
    estimator.measure(Pose(11, 0, 2), (poses_before + 1) / 20)
    assert (estimator.place, estimator.yaw) == pytest.approx((11, 2), abs=0.05)
    assert estimator.noise < 0.03


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize("seed", range(2))
def test_default_robots_pass_narrow_doors_untouched(drive, seed):
    robots = team(3, camera=disc(1.5), drive=drive)
    metrics = simulate(
        mission_of(robots, maze(4, seed), seed=seed, simulator=Simulator(base=REALISTIC))
    )
    assert (metrics.ending, metrics.collision_counter.collisions) == ("covered", 0)


@pytest.mark.parametrize("name", ["turtlebot3", "turtlebot4", "drone"])
@pytest.mark.parametrize("poses", [{"noise": 0.03, "yaw_noise": math.radians(3)}, {"jump": 0.08}])
def test_the_example_robots_cope_with_poor_poses(name, poses):
    scenario = replace(load_scenario(name), simulator=Simulator(base=replace(REALISTIC, **poses)))
    summary = simulate(Mission(scenario)).summary()
    assert (summary["ending"], summary["collisions"]) == ("covered", 0)
    assert summary["moves_given_up"] < 0.05 * summary["steps"] * summary["robots"]


def test_a_robot_that_is_pushed_out_of_its_margin_slows_down_and_says_so():
    run = Run(mission_of(team([(1, 1.5)]), Area(40, 3))).steps(4)
    base, since = run.simulation.bases[0], run.simulation.now
    assert not any(arrival.strayed for arrival in run.outputs(Arrival))
    base.pose = replace(base.pose, y=base.pose.y + 0.12)
    run.steps(2)
    assert min(math.hypot(v.forward, v.left) for v in run.outputs(Velocity, since=since)) < 0.5
    assert run.metrics.summary()["margins_left"] == run.simulation.brains[0].status(0).strays > 0
    assert run.metrics.summary()["moves_given_up"] == 0


@pytest.mark.parametrize("base", ["ideal", "realistic"])
def test_a_fast_robot_steers_while_it_speeds_up_and_slows_down(tmp_path, base):
    (tmp_path / "team.yaml").write_text("map: 30x20\nrobots: {count: 3, speed: 8}\nsteps: 40\n")
    summary = simulate(Mission(load_scenario(tmp_path / "team.yaml", base=base, seed=1))).summary()
    assert (summary["collisions"], summary["margins_left"]) == (0, 0)
