"""The platform for a robot with its own navigation, such as Nav2: by goals, or along our paths.

A navigation knows no fences, and drives to the end of what it was given even if we fall silent. So
the claim is all that has been handed over, and only what is free of barriers is handed over.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rag_ros.maps.mission import Mission
from rag_ros.maps.ways import displacement
from rag_ros.messages.events import Cancel, Command, Follow, Goal, Output
from rag_ros.messages.records import Action, Arrival
from rag_ros.robot.platforms.estimator import Estimator
from rag_ros.robot.platforms.platform import BarriersNear, Platform
from rag_ros.robot.platforms.trajectory import Trajectory
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.timing import YAW_TOLERANCE, handed_ahead

_SPACING = 0.05  # meters between the poses of a path, as from Nav2's planners
_RENEWAL = 0.3  # seconds of driving after which a longer path is sent
_COASTING = 1.0  # seconds in which a canceled robot comes to rest
_STILL_SECONDS, _STILL_METERS, _STILL_ANGLE = 0.5, 0.05, 0.1
_STUCK_SECONDS = 4.0  # without moving, after which the navigation has lost or failed its goal
_LOST = 0.5  # meters from our path, past which it is given up


class Nav2Platform(Platform):
    """Hands goals or paths over, cancels them, and leaves the steering to the navigation."""

    def __init__(self, mission: Mission, robot: int, barriers: BarriersNear) -> None:
        super().__init__(mission, robot, barriers)
        spec = mission.robots[robot]
        self._takes_goals = spec.takes_goals
        self._tolerance = spec.hardware.goal_tolerance
        self._near = 1.2 * self._tolerance + 0.01  # its pose is not quite ours
        self._ahead = handed_ahead(spec, mission.speeds[robot])
        self._handed: float | None = None  # along the trajectory
        self._velocity = 0j  # at the end of that, if it went on
        self._coasting: list[complex] = []  # the claim after a cancel
        self._now = self._stopped_at = self._still_since = -math.inf
        self._still_at = Pose(math.inf, math.inf)

    @property
    def velocity(self) -> complex:
        """Full speed, for as long as the navigation has somewhere to go."""
        return self._velocity

    @property
    def driving(self) -> bool:
        """Whether the navigation may be moving the robot."""
        return self._handed is not None or bool(self._coasting)

    @property
    def wake_at(self) -> float:
        """When `tick` is due, unless a pose comes first."""
        under_way = self.trajectory is not None
        return self.pose_at + self.spec.hardware.pose_timeout if under_way else math.inf

    def obey(self, command: Command) -> list[Output]:
        """Follow an order. A stop also cancels goals that are not ours."""
        outputs, stops = super().obey(command), command in (Command.ESTOP, Command.PAUSE)
        return outputs or ([Cancel(under_way=False)] if stops else [])

    def measure(self, pose: Pose, now: float) -> list[Output]:
        """Take in a pose. Even one that is not believed tells that time has passed."""
        self._now = now
        if now > self._stopped_at + _COASTING:
            self._coasting = []
        return super().measure(pose, now)

    def locate(self, pose: Pose, now: float) -> Estimator:
        """Take a pose as it is: not our commands move this robot, so we have no model."""
        estimate = Estimator(pose, now)
        moved, turned = displacement(self._still_at, estimate.pose)
        if moved > _STILL_METERS or turned > _STILL_ANGLE:
            self._still_at, self._still_since = estimate.pose, now
        return estimate

    def prepare(self, action: Action) -> Sequence[Pose]:
        """Go on past a goal that is so near that the navigation would hardly move for it."""
        path, goal = action.path, action.goal
        if self.mission.continuous or not path:
            return super().prepare(action)
        start, move = complex(path[0].x, path[0].y), self.spec.move
        offsets = [complex(pose.x, pose.y) - start for pose in (goal, *path)]
        enough = min(2 * self._tolerance, move) - 1e-6
        far = next((k for k, offset in enumerate(offsets) if abs(offset) >= enough), 0)
        if not far:
            return [goal]
        before, after = offsets[far - 1], offsets[far]
        share = min((move - abs(before)) / (abs(after) - abs(before)), 1.0)
        end = start + before + share * (after - before)  # on the path, and within one move
        on_the_way = () if self._takes_goals else path[1 : far - 1]
        return [*on_the_way, Pose(end.real, end.imag, path[far - 1].yaw)]

    def follow(self, trajectory: Trajectory, now: float) -> list[Output]:
        """Hand on more of the trajectory, unless the robot has arrived or is stuck."""
        still = now > self._still_since + _STILL_SECONDS
        if self._handed == trajectory.length and still and self._is_at_end(trajectory):
            self.trajectory, self._handed, self._velocity = None, None, 0j
            return [Cancel(under_way=False)]  # its own tolerance may be a little tighter
        there = abs(self.estimate.place - trajectory.end) <= self._near
        if self._takes_goals and still and there:  # it has turned too far, so ask again
            self._handed = None
        if self._handed is not None and now > self._still_since + _STUCK_SECONDS:
            waits = self._handed < trajectory.length  # at the end of what was free
            if not (waits and self._handed - trajectory.progress <= self._near):
                return self.give_up(at_once=True, blocked=not there)
        give = self._give_goal if self._takes_goals else self._give_path
        return give(trajectory, self.estimate.place)

    def hold(self, now: float) -> list[Output]:
        """Say nothing: the navigation stands by itself."""
        return []

    def finish(self, at_once: bool) -> list[Output]:
        """Cancel, which is the quickest stop that there is."""
        outputs, self.trajectory = self._cancel(), None
        return outputs

    def claim(self) -> list[complex]:
        """Return all that has been handed over, or was until a moment ago."""
        if self.pose is None:
            return []
        claim, trajectory = [self.estimate.place], self.trajectory
        if trajectory is None or self._handed is None:
            return claim + self._coasting
        return claim + trajectory.points(trajectory.progress, self.claimed_until(trajectory))

    def claimed_until(self, trajectory: Trajectory) -> float:
        """Return the end of what has been handed over."""
        return max(self._handed or 0.0, trajectory.progress)

    def can_set_off_from(self, point: complex) -> bool:
        """Tell whether the robot is about as near to a point as its navigation gets."""
        return abs(self.estimate.place - point) <= 2 * self._near

    def intended(self, trajectory: Trajectory) -> list[float]:
        """End the distances with the least that the navigation can use."""
        least = max(trajectory.progress + self._ahead, self.claimed_until(trajectory) + self._near)
        return [*super().intended(trajectory)[:-1], least]

    def splice(self) -> tuple[Pose, float, float]:
        """Fix where the next action begins. A turn on the spot ends with that."""
        if not self._velocity:
            self._handed = None
        return super().splice()

    def arrive(self, step: int, finished: bool) -> tuple[Arrival, list[Output]]:
        """End a step. A robot that is still settling within its tolerance has arrived."""
        stops: list[Output] = []
        if not self.mission.continuous and self.trajectory and self._is_at_end(self.trajectory):
            stops = self.stop(at_once=False)
        arrival, outputs = super().arrive(step, finished)
        return arrival, stops + outputs

    def _is_at_end(self, trajectory: Trajectory) -> bool:
        assert self.pose is not None
        turn = abs(math.remainder(self.pose.yaw - trajectory.end_yaw, math.tau))
        near = abs(complex(self.pose.x, self.pose.y) - trajectory.end) <= self._near
        return near and (self.spec.camera.shape == "disc" or turn <= YAW_TOLERANCE)

    def _give_goal(self, trajectory: Trajectory, place: complex) -> list[Output]:
        """Send the goal once the whole straight way there is free, and cancel if it closes."""
        trajectory.progress = trajectory.project(place, trajectory.progress, trajectory.length)
        allowed = self.check_barriers(trajectory, trajectory.length)
        if self._handed is not None:
            if abs(trajectory.at(trajectory.progress) - place) > self._near + self.limits.margin:
                self.strayed = True  # on a way of its own, which may cross a fence
                return self.give_up(at_once=True, blocked=True)
            closed = allowed < trajectory.length - self.limits.margin
            return self._cancel() if closed else []
        if allowed < trajectory.length:
            return []
        self._hand(trajectory, trajectory.length)
        return [Goal(Pose(trajectory.end.real, trajectory.end.imag, trajectory.end_yaw))]

    def _give_path(self, trajectory: Trajectory, place: complex) -> list[Output]:
        """Keep a stretch of free path ahead of the robot, up to where it next reverses."""
        margin, passed = self.limits.margin, trajectory.progress
        last = trajectory.leg(passed)[1]
        # It may have cut a bend, so look along all that it was given.
        tried = np.arange(passed, min(self.claimed_until(trajectory), last - 1e-9), _SPACING)
        nearest = min(tried, key=lambda at: abs(trajectory.at(at) - place), default=passed)
        progress = trajectory.project(place, float(nearest), last - 1e-9)
        error = abs(trajectory.at(progress) - place)
        if error > self._near + _LOST:
            return self.give_up(at_once=True)
        self.strayed |= error > self._near + margin
        if last < trajectory.length and last - progress <= self._near:
            progress, last = last, trajectory.leg(last)[1]
        trajectory.progress, wished = progress, min(last, self.spliced_at, progress + self._ahead)
        end = min(wished, self.check_barriers(trajectory, wished))
        if wished >= trajectory.length - 1e-6 and end >= wished - 1e-6:
            end = trajectory.length
        elif end - progress <= self._tolerance:  # the navigation would call that done
            return self._cancel() if (self._handed or 0.0) > end + margin else []
        end = self._short_of_a_return(trajectory, place, end)
        if self._handed is not None and end >= self._handed - margin:
            soon = end < self._handed + _RENEWAL * self.limits.speed
            if end <= self._handed or (soon and end < last):
                return []
        self._hand(trajectory, end)
        return [Follow(self._path(trajectory, progress, end))]

    def _short_of_a_return(self, trajectory: Trajectory, place: complex, end: float) -> float:
        """End a path that comes back to the robot sooner, or the navigation would call it done."""
        if abs(trajectory.at(end) - place) > self._near:
            return end
        along = np.arange(end, trajectory.progress, -_SPACING).tolist()
        away = [at for at in along if abs(trajectory.at(at) - place) > 1.5 * self._near]
        if away:
            return float(max(away, key=lambda at: abs(trajectory.at(at) - place)))
        if end - trajectory.progress > 2 * self._near:  # too tight a loop to be driven
            trajectory.progress = end
        return end

    def _path(self, trajectory: Trajectory, first: float, last: float) -> tuple[Pose, ...]:
        assert self.pose is not None
        path = [self.pose]
        for distance in np.linspace(first, last, math.ceil((last - first) / _SPACING) + 1)[1:]:
            point, yaw = trajectory.at(distance), trajectory.yaw(distance)
            if self.spec.faces_ahead and distance < trajectory.length:
                yaw = cmath.phase(trajectory.direction(distance - 1e-6))
            path.append(Pose(point.real, point.imag, yaw))
        if len(path) == 1:  # a turn on the spot
            path.append(Pose(trajectory.end.real, trajectory.end.imag, trajectory.end_yaw))
        return tuple(path)

    def _hand(self, trajectory: Trajectory, until: float) -> None:
        self._handed, self._still_since = until, self.pose_at
        if trajectory.length:
            self._velocity = trajectory.direction(until) * self.limits.speed
            self.heading = cmath.phase(self._velocity)

    def _cancel(self) -> list[Output]:
        if self._handed is None:
            return []
        self._coasting, self._stopped_at = self.claim()[1:], self._now
        self._handed, self._velocity = None, 0j
        return [Cancel(under_way=True)]
