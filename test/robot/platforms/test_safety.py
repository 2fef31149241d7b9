"""The brain's promises about motion."""

import itertools
import math
from dataclasses import replace

import pytest
from mission_support import Run, disc, mission_of, team, walled

from rag_ros.messages.events import Command, Committed, Velocity
from rag_ros.messages.records import Arrival, Decision, State
from rag_ros.robot.brain import Brain
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.scenario.schema import Failure, Network
from rag_ros.sim.base import advance
from rag_ros.sim.run import simulate

STOP = Velocity()


class Bench:
    """One robot on a base that reports its pose at a fixed rate."""

    def __init__(self, rate=20, lag=0, barrier=None, motion=None, **settings):
        self.mission = mission_of(team([(6, 6)], **settings), motion=motion)
        self.brain, self.pose, self.now = Brain(self.mission, 0, 1), Pose(6, 6), 50.0
        self.dt, self.barrier, self.commands, self.outputs = (
            1 / rate,
            barrier,
            [STOP] * (lag + 1),
            [],
        )
        self.lag = lag

    def send(self, event):
        return self.keep(self.brain.handle(event, self.now))

    def keep(self, outputs):
        self.outputs += [o.report() if isinstance(o, Committed) else o for o in outputs]
        self.commands += [output for output in outputs if isinstance(output, Velocity)]
        return outputs

    def run(self, seconds, poses=True, until=lambda: False):
        for _ in range(round(seconds / self.dt)):
            self.now += self.dt
            command = self.commands[-1 - self.lag]
            moved = advance(self.pose, command, self.mission.robots[0].drive, self.dt)
            if not (self.barrier and self.barrier(moved)):
                self.pose = moved
            if poses:
                self.send(self.pose)
            if self.now >= self.brain.wake_at:
                self.keep(self.brain.tick(self.now))
            if until():
                return

    def start(self):
        self.run(0.5)
        self.send(Command.START)
        self.run(
            10, until=lambda: math.hypot(self.commands[-1].forward, self.commands[-1].left) > 0.5
        )
        assert self.commands[-1] != STOP
        return self

    def moves_within(self, seconds):
        before = len(self.commands)
        self.run(seconds)
        return any(command != STOP for command in self.commands[before:])


def test_a_robot_stands_still_until_started():
    bench = Bench()
    assert not bench.moves_within(20)
    bench.send(Command.START)
    assert bench.moves_within(3)


def test_an_emergency_stop_is_immediate_and_latched():
    bench = Bench().start()
    outputs = bench.send(Command.ESTOP)
    assert STOP in outputs
    for command in (Command.START, Command.PAUSE, Command.START, Command.RESET):
        bench.send(command)
        assert not bench.moves_within(8)
    bench.send(Command.START)
    assert bench.moves_within(8)


def test_a_pause_brakes_and_start_resumes():
    bench = Bench().start()
    bench.send(Command.PAUSE)
    bench.run(0.6)
    assert not bench.moves_within(10)
    assert bench.brain.status(bench.now).state == State.PAUSED
    bench.send(Command.START)
    assert bench.moves_within(8)


def test_a_stale_pose_ends_in_a_zero_command_and_a_fresh_one_resumes():
    bench = Bench().start()
    bench.run(0.55, poses=False)
    assert bench.commands[-1] == STOP
    bench.run(10, poses=False)
    assert bench.commands[-1] == STOP
    assert bench.brain.status(bench.now).state == State.NO_POSE
    assert bench.moves_within(10)


@pytest.mark.parametrize(
    "pose", [Pose(math.nan, 6), Pose(6, math.inf), Pose(6, 6, math.nan), Pose(1e200, 6)]
)
def test_a_pose_that_makes_no_sense_ends_in_a_zero_command(pose):
    bench = Bench().start()
    assert STOP in bench.send(pose)
    assert bench.brain.status(bench.now).state == State.NO_POSE


def test_a_jump_in_the_pose_gives_the_move_up():
    bench = Bench().start()
    bench.pose = Pose(bench.pose.x + 2, bench.pose.y + 2.3)
    bench.run(0.6)
    assert bench.commands[-1] == STOP


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize(("rate", "lag"), [(10, 0), (10, 1), (50, 2)])
@pytest.mark.parametrize("motion", ["continuous", "stepwise"])
def test_limits_hold_and_goals_are_reached(drive, rate, lag, motion):
    limits = {"speed": 0.7, "acceleration": 1.0, "turn_rate": 1.2, "turn_acceleration": 3.0}
    bench = Bench(
        rate, lag, motion=motion, drive=drive, camera=Camera("sector", radius=2, fov=1.5), **limits
    )
    bench.run(0.5)
    bench.send(Command.START)
    world_velocities = []
    for _ in range(round(8 * bench.mission.period * rate)):
        bench.run(bench.dt)
        command = bench.commands[-1 - lag]  # the one that the base carries out next
        yaw = bench.pose.yaw + command.turn * bench.dt / 2 if drive == "holonomic" else 0
        velocity = complex(command.forward, command.left) * complex(math.cos(yaw), math.sin(yaw))
        world_velocities.append((velocity, command.turn))
        assert drive == "holonomic" or command.left == 0
    assert 0.6 < max(abs(v) for v, _ in world_velocities) <= 0.7 + 1e-9
    assert max(abs(turn) for _, turn in world_velocities) <= 1.2 + 1e-9
    for (v0, w0), (v1, w1) in itertools.pairwise(world_velocities):
        assert abs(v1 - v0) * rate <= 1.0 * 1.05
        assert abs(w1 - w0) * rate <= 3.0 + 1e-6
    decisions = [output for output in bench.outputs if isinstance(output, Decision)]
    assert len(decisions) == 8
    assert all(output.reached for output in bench.outputs if isinstance(output, Arrival))
    for before, after in itertools.pairwise(decisions if motion == "stepwise" else ()):
        goal, pose = before.action.goal, after.briefing.pose
        assert math.dist((goal.x, goal.y), (pose.x, pose.y)) < 0.05


@pytest.mark.parametrize("motion", ["continuous", "stepwise"])
def test_a_blocked_move_is_given_up_and_planned_again(motion):
    free = Bench(motion=motion).start()
    free.run(3, until=lambda: math.dist((free.pose.x, free.pose.y), (6, 6)) > 0.6)
    box = free.pose.x, free.pose.y
    bench = Bench(
        motion=motion, barrier=lambda pose: math.dist((pose.x, pose.y), box) < 0.2
    ).start()
    bench.run(40)
    blocked = [o for o in bench.outputs if isinstance(o, Decision) and o.briefing.blocked]
    assert 1 <= len(blocked) <= 2
    assert not all(output.reached for output in bench.outputs if isinstance(output, Arrival))
    assert math.dist((bench.pose.x, bench.pose.y), box) > 1.5


@pytest.mark.parametrize(
    "settings",
    [{"algorithm": "isolated"}, {"network": Network(loss=0.8)}, {"network": Network(loss=1.0)}],
)
def test_a_crowd_that_does_not_coordinate_does_not_collide(settings):
    robots = team(8, comm_range=0.0, camera=disc(0.8), moves=8, lookahead=2)
    metrics = simulate(mission_of(robots, Area(4.5, 4.5), memory="fading", steps=15, **settings))
    assert metrics.collision_counter.collisions == 0
    assert metrics.coverage[-1] > metrics.initial_coverage + 0.1


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize("seed", range(3))
def test_robots_that_meet_in_a_corridor_both_get_to_the_other_side(drive, seed):
    # Neither hears what the other has covered, so each needs the whole map for itself.
    area = walled(9, 4, (2, 0, 7, 1.6), (2, 2.4, 7, 4))
    robots = team([(3.5, 2), (5.5, 2)], comm_range=0.0, drive=drive, camera=disc(1.5))
    run = Run(mission_of(robots, area, seed=seed, algorithm="isolated"))
    while not all(brain.status(0).state == State.FINISHED for brain in run.simulation.brains):
        run.steps(1)
        assert run.simulation.now < 250 * run.mission.period
    for robot in (0, 1):
        xs = [decision.briefing.pose.x for decision in run.outputs(Decision, robot)]
        assert min(xs) < 2 and max(xs) > 7
    assert run.metrics.collision_counter.collisions == 0


def test_a_peer_that_has_gone_silent_remains_an_obstacle():
    a, b = team([(1, 1.5), (4, 1.5)], camera=disc(0.8))
    crash = Failure("crash", ("r1",), at=1.1)
    run = Run(mission_of((a, replace(b, move=0.3)), Area(9, 3), failures=(crash,))).finish()
    assert max(pose.x for pose in run.metrics.paths[0]) > 7
    assert run.metrics.collision_counter.closest_approach > 0.05
