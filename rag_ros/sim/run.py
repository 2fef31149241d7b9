"""Run a mission's brains on one queue of timed events."""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from rag_ros.maps.world import World
from rag_ros.metrics.run_metrics import STALL_STEPS, RunMetrics
from rag_ros.model.events import (
    Command,
    Committed,
    Detections,
    LinkReady,
    Links,
    Output,
    Send,
    Velocity,
)
from rag_ros.model.messages import Arrival, Beacon, Decision, Pose
from rag_ros.model.scenario import Failure
from rag_ros.robot.brain import Brain
from rag_ros.sim.kinematics import advance
from rag_ros.sim.radio import Radio
from rag_ros.wire import cdr

_TICK = 0.1  # seconds between poses
WARM_UP = 2.0  # seconds from boot to the operator's start

OnOutput = Callable[[float, int, Output], None]
OnPoses = Callable[[float, Sequence[Pose]], None]


def simulate(
    world: World, on_output: OnOutput | None = None, on_poses: OnPoses | None = None
) -> RunMetrics:
    """Run a mission to its end."""
    simulation = Simulation(world, on_output, on_poses)
    while simulation.step():
        pass
    return simulation.metrics


def _by_place(world: World) -> list[int]:
    """Order robots in strips, so that neighbors run in turn and find each other in the cache."""
    x, y = world.start_points.T
    return [int(robot) for robot in np.lexsort((x, y // (2 * world.beacon_range)))]


class Simulation:
    """The team, its radio and its operator. Every robot's clock has an offset of its own."""

    def __init__(
        self, world: World, on_output: OnOutput | None = None, on_poses: OnPoses | None = None
    ) -> None:
        """Boot the team and schedule the scenario's failures."""
        self.world, self.metrics, self.now = world, RunMetrics(world), 0.0
        self.poses = list(world.starts)
        self.brains: list[Brain | None] = [None] * len(world.robots)
        self._on_output, self._on_poses = on_output, on_poses
        self._rng = random.Random(f"network {world.scenario.seed}")
        self._radio = Radio(world, self._rng)
        self._queue: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order, self._boots = itertools.count(), itertools.count(1)
        self._offsets = [0.0] * len(world.robots)
        self._wakes = [math.inf] * len(world.robots)
        self._posed_at = [-math.inf] * len(world.robots)
        self._velocities: dict[int, Velocity] = {}  # of the robots that are under way
        self._everyone = list(range(len(world.robots)))
        self._audiences: list[list[int]] = []
        self._end = 0.0
        self._steps = self._last_report = 0
        self._survey()
        late = {name for f in world.scenario.failures if f.kind == "late" for name in f.robots}
        for robot in _by_place(world):
            if world.robots[robot].name not in late:
                self._boot(robot, WARM_UP)
        for key, failure in enumerate(world.scenario.failures):
            self._script(key, failure)
        self.metrics.observe(self.poses)
        self._at(_TICK / 2, self._move_all, 1)

    def step(self) -> bool:
        """Run for one step period; tell whether the mission goes on."""
        self._steps += 1
        # A little past the period's end, which is when robots report their arrival.
        self.run_until(WARM_UP + self._steps * self.world.period + self.world.settle / 2)
        self._survey()
        if self._steps > self._last_report + 2:
            self.metrics.flush()
        return not self.metrics.complete and self._steps < self._last_report + STALL_STEPS

    def run_until(self, end: float) -> None:
        """Handle all events before `end`."""
        queue, self._end = self._queue, end
        while queue[0][0] < end:
            self.now, _, action, arguments = heapq.heappop(queue)
            action(*arguments)
        self.now = end

    def deliver(self, robots: Sequence[int], event: Any) -> None:
        """Hand an event to those of `robots` that are alive."""
        for robot in robots:
            brain = self.brains[robot]
            if brain is not None:
                self._carry_out(robot, brain, brain.handle(event, self.now + self._offsets[robot]))

    def _at(self, time: float, action: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self._queue, (time, next(self._order), action, arguments))

    def _script(self, key: int, failure: Failure) -> None:
        world = self.world
        robots = frozenset(world.index[name] for name in failure.robots)
        others = frozenset(world.index[name] for name in failure.to or world.index) - robots
        begins = max(WARM_UP + (failure.at - 1) * world.period, 0.0)
        ends = WARM_UP + ((failure.until or math.inf) - 1) * world.period
        if failure.kind in ("partition", "one_way"):
            self._at(begins, self._radio.cut, key, robots, others, failure.kind == "partition")
            self._at(ends, self._radio.heal, key)
            return
        for robot in sorted(robots):
            if failure.kind == "crash":
                self._at(begins, self._crash, robot)
            self._at(ends if failure.kind == "crash" else begins, self._boot, robot, world.period)

    def _boot(self, robot: int, listen: float) -> None:
        if self.brains[robot] is None:
            self.brains[robot] = brain = Brain(self.world, robot, next(self._boots))
            self._offsets[robot] = self._rng.uniform(0.0, 1e4)
            self._wakes[robot] = self.now
            self._at(self.now, self._wake, robot, self.now)
            self._at(self.now + listen, self._start, robot, brain, listen)

    def _start(self, robot: int, brain: Brain, listen: float) -> None:
        """Play the operator, who starts a latecomer only once it has heard the team."""
        if self.brains[robot] is not brain:
            return
        if self.now > WARM_UP and self._radio.is_cut_off(robot):
            self._at(self.now + listen, self._start_later, robot, brain, listen)
        else:
            self._sense(robot, brain)
            self.deliver([robot], Command.START)

    def _start_later(self, robot: int, brain: Brain, listen: float) -> None:
        cut_off = self._radio.is_cut_off(robot)
        self._at(
            self.now + listen, self._start_later if cut_off else self._start, robot, brain, listen
        )

    def _crash(self, robot: int) -> None:
        self.brains[robot] = None
        self._velocities.pop(robot, None)

    def _wake(self, robot: int, time: float) -> None:
        brain = self.brains[robot]
        if brain is not None and time == self._wakes[robot]:
            self._wakes[robot] = math.inf
            if robot not in self._velocities:
                self._sense(robot, brain)
            self._carry_out(robot, brain, brain.tick(self.now + self._offsets[robot]))

    def _sense(self, robot: int, brain: Brain) -> None:
        """Give a standing robot its pose and detections, which it needs only when it wakes."""
        world, pose, now = self.world, self.poses[robot], self.now + self._offsets[robot]
        if self.now - self._posed_at[robot] > _TICK:
            self._posed_at[robot] = self.now
            brain.handle(pose, now)
        if self.metrics.targets is not None:
            step = max(int((self.now - WARM_UP) / world.period), 0)
            seen = self.metrics.targets.seen(step, pose, world.robots[robot].camera)
            brain.handle(Detections(seen), now)

    def _move_all(self, tick: int) -> None:
        """Drive through all ticks before the next event; until then robots are independent."""
        times = [self.now]
        limit = min(self._queue[0][0] if self._queue else math.inf, self._end)
        # An observer is owed the outputs in order of time.
        while self._on_output is None and _TICK * (tick + len(times) + 0.5) < limit:
            times.append(_TICK * (tick + len(times) + 0.5))
        self._at(_TICK * (tick + len(times) + 0.5), self._move_all, tick + len(times))
        if not self._velocities:
            return
        tracks = [[pose] * len(times) for pose in self.poses]
        for robot in list(self._velocities):
            tracks[robot] = self._drive(robot, times)
        for time, poses in zip(times, zip(*tracks, strict=True), strict=True):
            self.metrics.observe(poses)
            if self._on_poses is not None:
                self._on_poses(time, poses)

    def _drive(self, robot: int, times: list[float]) -> list[Pose]:
        brain, pose, velocity = self.brains[robot], self.poses[robot], self._velocities[robot]
        drive, offset, track = self.world.robots[robot].drive, self._offsets[robot], []
        assert brain is not None
        for time in times:
            pose = advance(pose, velocity, drive, _TICK)
            track.append(pose)
            outputs = brain.handle(pose, time + offset)
            velocity = cast(Velocity, outputs[0])
            if not brain.moving:
                break
        self.poses[robot] = pose
        self.now = self._posed_at[robot] = time
        self._carry_out(robot, brain, outputs)
        return track + [pose] * (len(times) - len(track))

    def _carry_out(self, robot: int, brain: Brain, outputs: list[Output]) -> None:
        for output in outputs:
            if isinstance(output, Committed):
                output = output.report()
            if self._on_output is not None:
                self._on_output(self.now, robot, output)
            if isinstance(output, Send):
                for peer in output.peers:
                    self._transmit(robot, [peer], output.message)
            elif isinstance(output, Beacon):
                self._transmit(robot, self._audiences[robot], output)
            elif isinstance(output, Velocity):
                self._velocities[robot] = output
            elif isinstance(output, (Decision, Arrival)):
                self._last_report = self._steps
                self.metrics.add(output)
            elif isinstance(output, Links):
                for peer in output.outgoing:
                    brain.handle(LinkReady(peer), self.now + self._offsets[robot])
        if outputs:
            if brain.moving:
                self._velocities.setdefault(robot, Velocity())
            else:
                self._velocities.pop(robot, None)
        wake = brain.wake_at - self._offsets[robot]
        if wake < self._wakes[robot] - 5e-8 and self.now < self._wakes[robot]:
            # Rounding undoes the noise of the offsets, so that robots keep their order.
            self._wakes[robot] = wake = max(round(wake, 7), self.now)
            self._at(wake, self._wake, robot, wake)

    def _transmit(self, sender: int, receivers: list[int], message: Any) -> None:
        size = 0 if math.isinf(self.world.scenario.network.rate) else len(cdr.encode(message))
        for time, reached in self._radio.transmit(sender, receivers, size, self.now):
            self._at(time, self.deliver, reached, message)

    def _survey(self) -> None:
        """Find whom each robot's beacons reach during the next step."""
        world = self.world
        if math.isinf(world.beacon_range):
            everyone = self._everyone
            self._audiences = self._audiences or [
                everyone[:i] + everyone[i + 1 :] for i in everyone
            ]
            return
        from scipy.spatial import cKDTree

        points = np.array([(pose.x, pose.y) for pose in self.poses])
        near = cKDTree(points).query_ball_point(points, world.beacon_range, return_sorted=True)
        self._audiences = [[j for j in others if j != i] for i, others in enumerate(near)]
