"""Move a robot along its chosen paths, as far as its orders, its pose and its barriers allow.

The robot always holds a *claim*: the stretch of its trajectory in which it can come to rest. Its
speed is such that the claim ends short of every barrier, so it needs no news to stop safely. A
new action is joined on at the *splice*, past the claim, and the robot drives on without a pause.
If the action comes late, the robot stops at the splice. Stepwise motion is the same with a
trajectory that has ended by then.

`Platform` keeps all that, and the operator's orders. A kind of hardware subclasses it:

    prepare   once a step: the part of an action to drive
    follow    at each pose, while there is a trajectory: the commands along it
    hold      at each pose, while there is none
    finish    stop, within the claim or at once

and says where the robot is and may get: `locate`, `velocity`, `claim` and `claimed_until`.
"""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

from rag_ros.maps.barriers import Limit
from rag_ros.maps.mission import Mission
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.events import Command, Output
from rag_ros.messages.records import Action, Arrival, State
from rag_ros.robot.platforms.estimator import Estimator
from rag_ros.robot.platforms.hover import Hover
from rag_ros.robot.platforms.odometer import Odometer
from rag_ros.robot.platforms.trajectory import Limits, Trajectory
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import Hardware

_TRANSITIONS = {
    (State.WAITING, Command.START): State.RUNNING,
    (State.PAUSED, Command.START): State.RUNNING,
    (State.WAITING, Command.HOME): State.RUNNING,
    (State.PAUSED, Command.HOME): State.RUNNING,
    (State.RUNNING, Command.PAUSE): State.PAUSED,
    (State.WAITING, Command.ESTOP): State.ESTOPPED,
    (State.RUNNING, Command.ESTOP): State.ESTOPPED,
    (State.PAUSED, Command.ESTOP): State.ESTOPPED,
    (State.ESTOPPED, Command.RESET): State.WAITING,
}
INTENDED_SECONDS = 0.15, 0.4, 0.9, 1.5  # of driving past the claim, for the points of a course
_CHECKED_AHEAD = 2.0  # seconds of driving past the claim that are checked against the barriers

BarriersNear = Callable[[complex, float], Sequence[Limit] | None]
"""Return the barriers within some distance of a point, or None if the robot may not move."""


class Platform(ABC):
    """Moves only while started and sure of its pose. Distances count along the trajectory."""

    estimate: Estimator  # from the first usable pose on

    def __init__(self, mission: Mission, robot: int, barriers: BarriersNear) -> None:
        """Wait for a pose and for the start."""
        spec, scenario = mission.robots[robot], mission.scenario
        if spec.navigates:  # its tolerance is its navigation's, which has no part in our steering
            spec = replace(spec, hardware=Hardware(pose_timeout=spec.hardware.pose_timeout))
        self.mission, self.spec = mission, spec
        self.order = State.WAITING
        self.pose: Pose | None = None  # the last usable one, filtered
        self.pose_at = -math.inf
        self.odometer, self.hover = Odometer(mission, robot), Hover(spec, scenario.safety.margin)
        self.lead_with: float | None = None  # the angle on the robot that should face its way
        self.trajectory: Trajectory | None = None
        self.limits = self._best_limits = Limits.of(mission, robot, spec)
        self.heading: float | None = None  # in which it last moved
        self.spliced_at = math.inf  # while an action is awaited
        self.allowed = 0.0  # by the barriers
        self.check_at = -math.inf  # the progress at which they are checked again
        self.blocked = False  # it has given a move up for want of headway; the planner resets it
        self.given_up = self.strayed = False  # a move, and its margin, in this step
        self._index, self._floor, self._barriers = robot, mission.floors[robot], barriers
        # Seconds that it can wait for an action at full speed. To follow a target, it must react.
        self._patience = scenario.deadline * (0.2 if scenario.task == "tracking" else 1.0)
        self._tracking = self.limits.margin  # what a robot adds to that is for its pose alone
        self._course: list[complex] | None = None  # until the pose or the trajectory changes

    # What a kind of hardware supplies.

    def prepare(self, action: Action) -> Sequence[Pose]:
        """Return enough of an action to last well past the next step's splice."""
        if not (action.path and self.mission.continuous):
            return [action.goal]
        limits, path = self.limits, action.path
        left = limits.speed * (self.mission.period + _CHECKED_AHEAD)
        left += limits.stopping_distance(limits.speed)
        for k in range(1, len(path)):
            left -= math.hypot(path[k].x - path[k - 1].x, path[k].y - path[k - 1].y)
            if left < 0:
                return path[1 : k + 1]
        return path[1:]

    @abstractmethod
    def follow(self, trajectory: Trajectory, now: float) -> list[Output]:
        """Return the commands that take the robot on, no farther than the barriers allow."""

    @abstractmethod
    def hold(self, now: float) -> list[Output]:
        """Return the commands for a robot that has nowhere to go."""

    @abstractmethod
    def finish(self, at_once: bool) -> list[Output]:
        """Bring the robot to rest within its claim, or as quickly as it can."""

    @abstractmethod
    def locate(self, pose: Pose, now: float) -> Estimator:
        """Take in a usable pose, and return the estimate that follows from it."""

    @abstractmethod
    def claim(self) -> list[complex]:
        """Return the corners of the way from the robot to where it can come to rest."""

    @abstractmethod
    def claimed_until(self, trajectory: Trajectory) -> float:
        """Return how far along a trajectory the claim reaches."""

    @abstractmethod
    def can_set_off_from(self, point: complex) -> bool:
        """Tell whether the robot comes to rest near enough to the start of a new trajectory."""

    @property
    @abstractmethod
    def velocity(self) -> complex:
        """The velocity that the robot has been told to have, in the map frame."""

    @property
    @abstractmethod
    def driving(self) -> bool:
        """Whether the last command may have been one to move."""

    @property
    @abstractmethod
    def wake_at(self) -> float:
        """When `tick` is due, unless a pose comes first."""

    def intended(self, trajectory: Trajectory) -> list[float]:
        """Return some distances past the claim, to which the robot means to go on."""
        end = self.claimed_until(trajectory)
        return [end + self.limits.speed * seconds for seconds in INTENDED_SECONDS]

    # What the brain calls.

    @property
    def moving(self) -> bool:
        """Whether the robot has a move to make, or may still be rolling."""
        return self.trajectory is not None or self.driving

    @property
    def wrong_height(self) -> bool:
        """Whether it flies, but not where its camera shows its footprint. It then stands."""
        return self.hover.wrong_height

    def state(self, now: float) -> State:
        """Return the operator's order, unless the lack of a pose overrides it."""
        if self.order != State.ESTOPPED and now - self.pose_at > self.spec.hardware.pose_timeout:
            return State.NO_POSE
        return self.order

    def obey(self, command: Command) -> list[Output]:
        """Follow an order: a pause brakes within the limits, an emergency stop at once."""
        self.order = _TRANSITIONS.get((self.order, command), self.order)
        if command in (Command.ESTOP, Command.PAUSE):
            return self.give_up(at_once=command == Command.ESTOP)
        return []

    def measure(self, pose: Pose, now: float) -> list[Output]:
        """Take in a pose, and return the commands that hold until the next."""
        if not (self.mission.is_near(pose.x, pose.y) and math.isfinite(pose.yaw)):
            self.pose_at = -math.inf
            return self.give_up(at_once=True)
        estimate = self.estimate = self.locate(pose, now)
        self.pose, self.pose_at = estimate.pose, now
        if self.moving or abs(estimate.lead - estimate.place) > 1e-3:
            self.odometer.add(self.pose, estimate.noise, not self.hover.wrong_height)
        return self._command(now)

    def measure_height(self, height: float, now: float) -> list[Output]:
        """Take in a height, and stop if it has become the wrong one."""
        was_wrong = self.wrong_height
        self.hover.measure(height, now)
        return self.give_up(at_once=False) if self.wrong_height and not was_wrong else []

    def tick(self, now: float) -> list[Output]:
        """Steer through a short gap in the poses by the model, and stop after a long one."""
        if now + 1e-6 >= self.pose_at + self.spec.hardware.pose_timeout:
            return self.give_up(at_once=True)
        self.estimate.guess(now)
        return self._command(now)

    def splice(self) -> tuple[Pose, float, float]:
        """Fix where the next action begins; return that pose, and the heading and speed there."""
        assert self.pose is not None
        trajectory, speed = self.trajectory, abs(self.velocity)
        if trajectory is None or not speed:
            self.trajectory = self._course = None
            place = self.claim()[-1] if speed else self.estimate.lead
            yaw = math.remainder(self.estimate.lead_yaw, math.tau)
            differential = self.spec.drive == "differential"
            heading = yaw if differential or self.heading is None else self.heading
            return Pose(place.real, place.imag, yaw), heading, 0.0
        claim, room = self.claimed_until(trajectory), speed * self._patience
        splice = trajectory.past_curve(claim + room, room)
        self.spliced_at = splice = min(splice, max(self.check_barriers(trajectory, splice), claim))
        place = trajectory.at(splice)
        heading = cmath.phase(trajectory.direction(splice - 1e-6))
        yaw = heading if self.spec.faces_ahead else self.pose.yaw
        return Pose(place.real, place.imag, yaw), heading, speed

    def drive_in(self, own: RobotMap) -> None:
        """Take up the floor and the margin that the next action is planned with."""
        if own.floor is not self._floor:
            self._floor, margin = own.floor, max(own.margin, self._tracking)
            self.limits = self._best_limits = replace(self._best_limits, margin=margin)

    def go(self, start: Pose, action: Action, now: float) -> None:
        """Join an action on at the splice, if the robot may move."""
        trajectory, splice = self.trajectory, self.spliced_at
        self.spliced_at, self._course = math.inf, None
        if self.state(now) != State.RUNNING or self.wrong_height:
            self.given_up |= action.goal != start
            return
        leaves = action.goal != start or len(action.path) > 1
        if trajectory is not None and not math.isinf(splice):
            trajectory.cut(trajectory.progress - self.limits.speed, splice)
        elif leaves and self.can_set_off_from(complex(start.x, start.y)):
            trajectory = self.trajectory = Trajectory(self._floor, start)
        else:  # it stays, or has given up the move that was to take it to `start`
            return
        # A lagging robot cuts its lead's curves, the more the harder they are.
        gentle, best = self._tracking / (0.6 * self.estimate.lag**2 + 1e-9), self._best_limits
        self.limits = replace(best, sideways=min(best.sideways, gentle))
        trajectory.extend(self.prepare(action), self.claimed_until(trajectory), self.limits)
        self.barriers_changed()

    def barriers_changed(self) -> None:
        """Check the way ahead again before the next command."""
        self.check_at = -math.inf

    def course(self) -> list[complex]:
        """Return three points of the claim, and then some of the way on; one if it stands."""
        if self._course is None:
            claim, trajectory = self.claim(), self.trajectory
            course = [claim[0], claim[len(claim) // 2], claim[-1]] if self.moving else claim[-1:]
            if trajectory is not None:
                course += map(trajectory.at, self.intended(trajectory))
            self._course = course
        return self._course

    def stop(self, at_once: bool) -> list[Output]:
        """Come to rest, and await no action."""
        self.spliced_at, self._course = math.inf, None
        return self.finish(at_once)

    def give_up(self, at_once: bool, blocked: bool = False) -> list[Output]:
        """Stop, and report the move that was under way, if any, as given up or `blocked`."""
        self.given_up |= self.trajectory is not None
        self.blocked |= blocked and self.trajectory is not None
        return self.stop(at_once)

    def arrive(self, step: int, finished: bool) -> tuple[Arrival, list[Output]]:
        """End a step. A stepwise move that is still under way is given up."""
        assert self.pose is not None
        under_way = not self.mission.continuous and self.trajectory is not None
        outputs = self.give_up(at_once=False) if under_way else []
        trail, distance = self.odometer.since_arrival(self.pose)
        arrival = Arrival(
            robot=self._index,
            step=step,
            pose=self.pose,
            reached=not self.given_up,
            finished=finished,
            trail=trail,
            distance=distance,
            strayed=self.strayed,
        )
        self.given_up = self.strayed = False
        return arrival, outputs

    def check_barriers(self, trajectory: Trajectory, until: float = 0.0) -> float:
        """Find how far along the robot may drive, looking at least as far as `until`."""
        limits, progress = self.limits, trajectory.progress
        ahead = limits.stopping_distance(limits.speed) + _CHECKED_AHEAD * limits.speed
        ahead = max(ahead, until - progress)
        barriers = self._barriers(trajectory.at(progress), ahead)
        self.allowed = progress
        if barriers is not None:
            self.allowed = trajectory.free_until(progress, progress + ahead, barriers)
        self.check_at = progress + limits.speed * _CHECKED_AHEAD / 4
        return self.allowed

    def _command(self, now: float) -> list[Output]:
        trajectory = self.trajectory
        outputs = self.hold(now) if trajectory is None else self.follow(trajectory, now)
        self._course = None
        return outputs
