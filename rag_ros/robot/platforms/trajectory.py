"""A path with its bends rounded, and the speed that each part of it allows."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rag_ros.maps.barriers import Limit, free_run
from rag_ros.maps.floor import Floor
from rag_ros.maps.mission import Mission
from rag_ros.maps.sweeps import SLACK
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import Robot

TIGHT_SPEED = 0.6  # of the usual one, where the walls leave no more than the margin
_CHORD_ANGLE = 0.2  # a curve is made of chords that each turn at most this much
_SHARPEST = 2.7  # past this angle the robot stops and turns
_SLOWEST = 0.1  # of the usual speed; rather than take a curve more slowly, the robot stops
_SETTLING = 0.3  # seconds that a stop takes beyond braking
_TINY = 1e-6


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a trajectory may ask of a robot. The rest of its limits is left for corrections."""

    speed: float
    braking: float
    sideways: float  # acceleration in a curve
    turn_rate: float  # infinite for a robot that need not turn to follow a curve
    turn_acceleration: float
    margin: float
    longest_cut: float  # of each leg by the curve at its end, so that corners still get seen
    deepest_cut: float  # by which a curve passes inside its corner

    @classmethod
    def of(cls, mission: Mission, index: int, robot: Robot) -> Limits:
        """Return those of one of a mission's robots."""
        on_routes = mission.plans_routes(index)
        # A route counts on what shows from its corners, and on the way that the camera faces.
        steers = robot.faces_ahead if on_routes else robot.drive == "differential"
        return cls(
            speed=mission.speeds[index],
            braking=0.7 * robot.acceleration,
            sideways=0.65 * robot.acceleration,
            turn_rate=0.8 * robot.turn_rate if steers else math.inf,
            turn_acceleration=0.7 * robot.turn_acceleration if steers else math.inf,
            longest_cut=0.45 * robot.camera.reach,
            deepest_cut=SLACK * mission.grid.cell if on_routes else math.inf,
            margin=max(mission.scenario.safety.margin, 2 * robot.hardware.goal_tolerance),
        )

    def cut(self, angle: float) -> float:
        """Return how far before a corner its curve begins, if legs and walls leave room."""
        at_speed = max(self.speed**2 / self.sideways, self.speed / self._rate(angle))
        radius = min(at_speed, self.deepest_cut / (1 / math.cos(angle / 2) - 1))
        return min(radius * math.tan(angle / 2), self.longest_cut)

    def speed_in(self, angle: float, radius: float) -> float:
        """Return the speed in a curve."""
        return min(self.speed, math.sqrt(self.sideways * radius), self._rate(angle) * radius)

    def seconds_lost(self, angle: float, room: float) -> float:
        """Return the time that a corner costs, if its curve can take `room` of each leg."""
        stop = self.speed / self.braking  # and to set off again
        if angle <= _SHARPEST:
            radius = min(self.cut(angle), room) / math.tan(angle / 2)
            share = self.speed_in(angle, radius) / self.speed
            if share >= _SLOWEST:
                return stop * (1 - share) ** 2 + radius * angle * (1 / share - 1) / self.speed
        return stop + _SETTLING + angle / self._rate(angle)

    def _rate(self, angle: float) -> float:
        return min(self.turn_rate, math.sqrt(self.turn_acceleration * angle))

    def stopping_distance(self, speed: float) -> float:
        """Return the meters in which the robot stops from `speed`."""
        return speed * speed / (2 * self.braking)

    def widest_kink(self, speed: float) -> float:
        """Return the angle between two straight pieces that the robot can take at `speed`."""
        return min(_CHORD_ANGLE, math.sqrt(self.margin * self.sideways) / speed)


@dataclass(slots=True, kw_only=True)
class _Piece:
    """A straight piece."""

    start: complex
    direction: complex
    length: float
    begins_at: float  # meters along the trajectory
    yaw: float  # for a robot that need not face the way it goes
    speed: float
    curved: bool = False
    from_rest: bool = False


class Trajectory:
    """Straight pieces that end at rest. Distances count along them, and points are complex."""

    def __init__(self, floor: Floor, start: Pose) -> None:
        """Stand at `start`."""
        self.end, self.end_yaw = complex(start.x, start.y), start.yaw
        self.length = 0.0
        self.progress = 0.0  # of the robot that drives it
        self._floor = floor
        self._pieces: list[_Piece] = []
        self._begins: list[float] = []

    def at(self, distance: float) -> complex:
        """Return the point so far along."""
        if distance >= self.length or not self._pieces:
            return self.end
        piece = self._piece(distance)
        return piece.start + piece.direction * max(distance - piece.begins_at, 0.0)

    def direction(self, distance: float) -> complex:
        """Return the unit vector along the trajectory, which must have a length."""
        return self._piece(distance).direction

    def yaw(self, distance: float) -> float:
        """Return the yaw that the path asks for so far along."""
        return self._piece(distance).yaw if distance < self.length else self.end_yaw

    def leg(self, distance: float) -> tuple[float, float]:
        """Return the last stop up to `distance`, and the next one."""
        first, last = self._begins[0] if self._begins else 0.0, self.length
        for piece in self._pieces:
            if piece.from_rest:
                if piece.begins_at > distance:
                    return first, piece.begins_at
                first = piece.begins_at
        return first, last

    def project(self, point: complex, near: float, last: float) -> float:
        """Return how far along a point lies, from the piece at `near` on, and at most `last`."""
        for k in range(self._index(near), len(self._pieces)):
            piece = self._pieces[k]
            along = ((point - piece.start) * piece.direction.conjugate()).real
            if along < piece.length or piece.begins_at + piece.length >= last - _TINY:
                return min(piece.begins_at + max(along, 0.0), last)
        return last

    def speed(self, distance: float, ahead: float, limits: Limits) -> float:
        """Return the speed that suits the pieces from `distance` on, when `ahead` farther."""
        speed, horizon = limits.speed, distance + ahead + limits.stopping_distance(limits.speed)
        for k in range(self._index(distance), len(self._pieces)):
            piece = self._pieces[k]
            if piece.begins_at > horizon:
                break
            if piece.speed < speed:
                room = max(piece.begins_at - distance - ahead, 0.0)
                speed = min(speed, math.sqrt(piece.speed**2 + 2 * limits.braking * room))
        return speed

    def points(self, first: float, last: float) -> list[complex]:
        """Return the corners of a stretch, its ends included."""
        inner = [piece.start for piece in self._pieces if first < piece.begins_at < last]
        return [self.at(first), *inner, self.at(last)]

    def free_until(self, first: float, last: float, barriers: Sequence[Limit]) -> float:
        """Return how far along the robot may get from `first`, at most `last`."""
        for piece in self._pieces[self._index(first) :] if barriers else ():
            begin = max(piece.begins_at, first)
            if begin >= last:
                break
            end = begin + free_run(self.at(begin), piece.direction, barriers)
            if end < piece.begins_at + piece.length:
                return min(end, last)
        return last

    def past_curve(self, distance: float, room: float) -> float:
        """Return the first place from `distance` on that has some `room` of straight behind it."""
        for piece in self._pieces[self._index(distance) :]:
            if not piece.curved:
                return min(
                    max(distance, piece.begins_at + min(room, piece.length / 2)), self.length
                )
        return self.length

    def cut(self, first: float, last: float) -> None:
        """Forget the pieces before `first`, and end at `last`."""
        if last < self.length:
            self.end, self.end_yaw, self.length = self.at(last), self.yaw(last), last
        self._pieces = [p for p in self._pieces[self._index(first) :] if p.begins_at < last - _TINY]
        self._begins = [piece.begins_at for piece in self._pieces]
        if self._pieces:
            self._pieces[-1].length = self.length - self._begins[-1]

    def extend(self, path: Sequence[Pose], fixed: float, limits: Limits) -> None:
        """Go on along `path`. The bend into it may begin anywhere past the distance `fixed`."""
        corners = _corners(self.end, path)
        for k, pose in enumerate(corners):
            target = complex(pose.x, pose.y)
            # A leg keeps half of its length for the bend at its other end.
            share = 1.0 if k == len(corners) - 1 or self._runs_on_to(target) else 0.5
            from_rest = not self._bend(target, share * abs(target - self.end), pose, fixed, limits)
            self._add(target, pose.yaw, self._speed_to(target, limits), from_rest=from_rest)
        if path:
            self.end_yaw = path[-1].yaw

    def _index(self, distance: float) -> int:
        return max(bisect_right(self._begins, distance) - 1, 0)

    def _piece(self, distance: float) -> _Piece:
        return self._pieces[self._index(distance)]

    def _turn_to(self, target: complex) -> float:
        return cmath.phase((target - self.end) / self._pieces[-1].direction)

    def _runs_on_to(self, target: complex) -> bool:
        return bool(self._pieces) and abs(self._turn_to(target)) < 1e-3

    def _speed_to(self, target: complex, limits: Limits) -> float:
        """Slow down where the walls leave no more than the margin."""
        room = self._floor.room_along(self.end, target)
        tight = room < self._floor.needed + limits.margin / 2
        # In the open, that is along the edge, which only an error in the heading can reach.
        steers = math.isfinite(limits.turn_rate)
        return limits.speed * (TIGHT_SPEED if tight and (steers or not self._floor.is_open) else 1)

    def _add(
        self, end: complex, yaw: float, speed: float, curved: bool = False, from_rest: bool = False
    ) -> None:
        length = abs(end - self.end)
        if length > _TINY:
            piece = _Piece(
                start=self.end,
                direction=(end - self.end) / length,
                length=length,
                begins_at=self.length,
                yaw=yaw,
                speed=speed,
                curved=curved,
                from_rest=from_rest,
            )
            self._pieces.append(piece)
            self._begins.append(self.length)
            self.end, self.length = end, self.length + length

    def _bend(self, target: complex, room: float, pose: Pose, fixed: float, limits: Limits) -> bool:
        """Round the corner at the end toward `target`; tell whether that spares a stop."""
        if not self._pieces:
            return False
        if self._runs_on_to(target):
            return True
        turn, corner, incoming = self._turn_to(target), self.end, self._pieces[-1].direction
        angle, straight = abs(turn), 0.0
        for piece in reversed(self._pieces):
            if piece.curved or abs(piece.direction - incoming) > 2e-3:
                break
            if piece.from_rest:  # a curve must leave some of it, or the stop would be lost
                straight += piece.length / 2
                break
            straight += piece.length
        if angle > _SHARPEST:
            return False
        tangent = math.tan(angle / 2)
        cut = min(limits.cut(angle), room, straight, self.length - fixed)
        chords = math.ceil(angle / limits.widest_kink(limits.speed))
        spokes = np.exp(1j * turn * np.arange(1, chords + 1) / chords)
        while cut > limits.margin / 10:
            radius, begin = cut / tangent, corner - cut * incoming
            center = begin + incoming * 1j * math.copysign(radius, turn)
            arc = center + (begin - center) * spokes
            inward = radius * (1 / math.cos(angle / 2) - 1)
            clear = self._floor.clearance(arc).min() >= self._floor.needed + limits.margin / 2
            if clear or inward <= limits.margin / 10:
                speed = limits.speed_in(angle, radius)
                if speed < _SLOWEST * limits.speed:
                    break
                speed = speed if clear else min(speed, limits.speed / 2)
                self.cut(0.0, self.length - cut)
                for point in arc.tolist():
                    self._add(point, pose.yaw, speed, curved=True)
                return True
            cut *= 0.6
        last = self._pieces[-1]
        return angle < min(limits.widest_kink(last.speed), math.inf if last.curved else 0.03)


def _corners(start: complex, path: Sequence[Pose]) -> list[Pose]:
    """Leave out the poses at which a path neither bends nor ends."""
    corners: list[Pose] = []
    before = last = start
    for pose in path:
        point = complex(pose.x, pose.y)
        if abs(point - last) <= _TINY:
            continue
        if corners and abs(cmath.phase((point - last) / (last - before))) < 1e-3:
            corners[-1] = pose
        else:
            corners.append(pose)
            before = last
        last = point
    return corners
