"""A robot's lidar: what it lets the robot drive, and what the planner is told of it.

Only scans that pass the `ScanCheck` count.

Two layers work at their own pace. Every scan gives a `SpeedLimit`, which stops the robot for
anything. What stays in place goes into the `ObstacleMemory`, which reaches the planner in the
briefing, so that a decision replays without the scans.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from rag_ros.maps.mission import Mission
from rag_ros.maps.outlines import outline_spacing
from rag_ros.messages.events import Scan
from rag_ros.messages.records import Keepout
from rag_ros.robot.planning.planner import Planner
from rag_ros.robot.safety.peers import Peers
from rag_ros.robot.sensors.field_of_view import THINNEST_GAP
from rag_ros.robot.sensors.obstacle_memory import ObstacleMemory
from rag_ros.robot.sensors.scan import BEARING_ERROR, PlacedScan
from rag_ros.robot.sensors.scan_check import ScanCheck
from rag_ros.robot.sensors.scan_motion import ApproachCheck
from rag_ros.robot.sensors.speed_limit import SpeedLimit
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose

_HISTORY = 1.0  # seconds of poses, by which late scans are placed
_WALKING, _LEG = 1.4, 0.15  # m/s and meters
_REACTION = 0.5  # seconds from a scan to the base's answer
_MOMENT = 0.3  # seconds between the two scans that tell what moves
_PAST_A_WALL = 0.4  # meters by which a true return may seem to lie outside
_PROGRESS = 0.01  # of the area, after which the second looks are counted anew
_PATIENCE = 8.0  # seconds for which a robot with no way on waits for one to open
_SECOND_LOOKS = 2
_STEPS_TO_SET_OUT = 5  # in which the planner finds a way that has opened
_LONGEST_MEMORY = 120.0  # seconds, in missions that have no end
_UNFIT = (
    "no longer shows every teammate in the robot's way, and one that is not heard may count on "
    "that. Check its lidar and the radio"
)


class Lidar:
    """Scans wait for the next pose, which places them, and which prompts the next command."""

    def __init__(self, mission: Mission, robot: int, peers: Peers) -> None:
        self._robot = spec = mission.robots[robot]
        self._floor, self._margin = mission.floors[robot], mission.scenario.safety.margin
        self.pose_margin = self._margin  # by which the map may seem off; the caller sets it
        self._peers = peers
        self._room = spec.radius + self._margin
        self._poses: deque[tuple[float, Pose]] = deque()
        # How far a person gets while the robot stops.
        self._walked = _WALKING * (_REACTION + mission.speeds[robot] / spec.acceleration)
        self._scans: deque[tuple[float, PlacedScan]] = deque()
        self._check, self._approach = ScanCheck(mission, robot), ApproachCheck()
        self._waiting: tuple[Scan, float, bool] | None = None
        self._speed_limit: SpeedLimit | None = None
        self._obstacles = ObstacleMemory(outline_spacing(spec))
        self.fault = ""  # why the last scan could not be used
        self.heard_at = self._used_at = self._judged_at = -math.inf
        # It can stand in for the radio. Teammates that are not heard may rely on that, so the
        # robot then stands rather than drive on a scan that might not show them.
        self.proven = False
        # Long enough for a silence to be noticed, in which a teammate missed the end of a proof.
        self._promise_lasts = (mission.scenario.safety.silence_steps + 2) * mission.period
        self._promised_until = -math.inf
        self._relied_on = False
        self._corners = None if spec.flying else _walled_in(mission.scenario.area)
        self._looks, self._covered, self._shut_in_at = 0, 0.0, math.inf

    @property
    def looks_toward(self) -> float | None:
        """The angle on the robot that must face its way, unless the lidar sees all around."""
        front = self._check.view.front
        return None if front is None else math.radians(front)

    def hear(self, scan: Scan, now: float, driving: bool) -> None:
        """Take in a scan, and whether the robot has been told to move."""
        self._waiting = scan, now, driving
        if not self.fault:
            self.heard_at = now

    def is_stale(self, now: float) -> bool:
        """Tell whether the last scan is too old to drive by."""
        return now - self.heard_at > self._robot.hardware.scan_timeout

    def speed_limit(self, pose: Pose, now: float) -> SpeedLimit | None:
        """Take in the latest pose and its time; return what the scans allow, unless stale."""
        poses = self._poses
        if math.isinf(now):  # that pose is not to be believed
            return None
        if not poses or now > poses[-1][0]:
            poses.append((now, pose))
        while poses[0][0] < now - _HISTORY:
            poses.popleft()
        if self._waiting is not None and now >= self._waiting[1]:
            (raw, heard_at, driving), self._waiting = self._waiting, None
            scan = PlacedScan(raw, heard_at, poses, self._floor, self.pose_margin)
            self._check.margin = self.pose_margin
            self.fault = self._check.fault_in(scan, self._peers.bodies(now, surely=True), driving)
            if self._robot.keeps_apart_by_sight:
                self._review_proof(scan)
            if self.fault:
                self._speed_limit = None
            else:
                self._use(scan, complex(pose.x, pose.y), now)
            self.heard_at = self._used_at
        return None if self.is_stale(now) else self._speed_limit

    def keepouts(self) -> tuple[Keepout, ...]:
        """Return what stays, for the planner."""
        spread, points = self._obstacles.spacing, self._obstacles.staying()
        return tuple(
            Keepout(
                x=at.real, y=at.imag, spread=spread, gap=gap, yields=False, own_x=0.0, own_y=0.0
            )
            for at, gap in zip(points.tolist(), self._rooms(points).tolist(), strict=True)
        )

    def outlines(self) -> tuple[Pose, ...]:
        """Return points on all that is not on the map, for it hides what lies behind it."""
        return tuple(Pose(at.real, at.imag) for at in self._obstacles.points().tolist())

    def deserves_a_look(self, planner: Planner, homing: bool = False) -> bool:
        """Tell whether what shuts the robot in may have gone since it was seen.

        A little area does not count, nor does the ground under the things themselves.
        """
        if self._looks >= _SECOND_LOOKS or not (
            planner.no_way_home if homing else planner.finished
        ):
            return False
        # What has gone since the last briefing counts until the planner has heard of that.
        if not (len(self._obstacles.staying()) or planner.task.outlines):
            return False
        return homing or planner.shut_off_area() > self._robot.camera.reach**2

    def review(self, now: float, planner: Planner, homing: bool) -> None:
        """Before a step, doubt what is out of sight if that may be all that holds the robot up.

        It then drives back to look. If that leads to nothing twice in a row, it gives up.
        """
        covered = planner.task.covered()
        if not planner.task.ends:
            self._obstacles.forget(now - _LONGEST_MEMORY)
        if covered > self._covered + _PROGRESS:
            self._looks, self._covered = 0, covered
        shut_in = self.deserves_a_look(planner, homing)
        if now > (due := self._shut_in_at + _PATIENCE):
            self._obstacles.doubt(due - _PATIENCE / 2)
            # Were the last look counted at once, the robot would finish before it set out.
            if not shut_in or now > due + _STEPS_TO_SET_OUT * planner.task.mission.period:
                self._looks, self._shut_in_at = self._looks + 1, due
        self._shut_in_at = min(self._shut_in_at, now) if shut_in else math.inf

    def _review_proof(self, scan: PlacedScan) -> None:
        """Renew the proof or end it. Only teammates that are heard can be told of its end."""
        check = self._check
        suits = check.suits_teammates and not self.fault and self._fits_the_room(scan)
        suits = suits and not self._approach.is_stuck(scan)
        relied_on = self._peers.any_unheard() and self._judged_at < self._promised_until
        self._relied_on, self._judged_at = relied_on, scan.time
        self.proven = (relied_on and self.proven) or (suits and check.freeze.has_changed)
        if relied_on or self.proven:
            self._promised_until = scan.time + self._promise_lasts
        if relied_on and not suits:
            self.fault = self.fault or _UNFIT

    def _fits_the_room(self, scan: PlacedScan) -> bool:
        """Tell whether a lidar reaches across a walled map, and its returns lie within that.

        With less reach, its robot would have to stand wherever a beam runs out. Returns from
        outside are false: a filter may fill mute beams with some range, or with their last one.
        """
        if self._corners is None or scan.farthest <= math.dist(*self._corners):
            return False
        hits = np.transpose(self._floor.grid.area.to_local(scan.hits.real, scan.hits.imag))
        outside = np.abs(hits - hits.clip(*self._corners)).max(axis=1)
        aside = BEARING_ERROR * np.abs(scan.hits - scan.origin) + scan.smear(scan.hits)
        false = outside > _PAST_A_WALL + self.pose_margin + aside
        return bool(false.sum() * abs(scan.spacing) < math.radians(THINNEST_GAP))

    def _rooms(self, points: Any) -> Any:
        """Return the distance to keep from each of some points that are not on the map.

        Where a teammate may be about with no fence, each may be the mast in its middle.
        """
        radius = self._check.mate_radius
        may_be_a_mast = self._floor.clearance(points) > radius / 2
        return self._room + radius * (may_be_a_mast & self._relied_on)

    def _use(self, scan: PlacedScan, place: complex, now: float) -> None:
        strange = self._strange(scan.hits[scan.unmapped], now)
        self._obstacles.update(scan, strange, now)
        self._speed_limit = self._speed_limit_in(scan, place, self._moving(scan, strange, now))
        if first := self._check.freeze.repeated:  # it may yet turn out to be frozen
            self._speed_limit.keep_off(first.hits[first.unmapped], self._room)
        self._used_at = scan.time

    def _strange(self, hits: Any, now: float) -> Any:
        for disc in self._peers.bodies(now) if len(hits) else ():
            hits = hits[disc.depth(hits) < 0]
        return hits

    def _moving(self, scan: PlacedScan, hits: Any, now: float) -> Any:
        """Return the hits at places that were empty a moment ago."""
        scans = self._scans
        scans.append((now, scan))
        while len(scans) > 2 and scans[1][0] <= now - _MOMENT:
            scans.popleft()
        if not len(hits):
            return hits
        moving = hits[scans[0][1].shows(hits, _LEG, _LEG / 2 + self.pose_margin)]
        return moving if len(moving) > 1 else hits[:0]

    def _speed_limit_in(self, scan: PlacedScan, place: complex, moving: Any) -> SpeedLimit:
        speed_limit = SpeedLimit(scan, place, self._robot.navigates)
        remembered = self._obstacles.staying()
        offsets = remembered - scan.origin
        hidden = remembered[(np.abs(offsets) < scan.nearest) | ~scan.looks_along(offsets)]
        speed_limit.keep_off(hidden, self._rooms(hidden))
        unmapped = scan.hits[scan.unmapped]
        if self._robot.navigates:  # which keeps its own distance, and ends a short path at once
            speed_limit.keep_off(unmapped, self._room)
            return speed_limit
        speed_limit.share_with(unmapped, self._rooms(unmapped))
        speed_limit.share_with(moving, self._room + self._walked, 1.0)
        # Paths keep a margin from walls, so these count only if the pose is further off than that.
        speed_limit.keep_off(scan.hits[~scan.unmapped], self._robot.radius)
        if self._peers.any_unheard():  # it may come around a corner
            speed_limit.share_with(scan.corners(2 * self._robot.radius), 0.0)
        return speed_limit


def _walled_in(area: Area) -> Any:
    """Return the lowest and highest corner of the floor, on the map's axes, if walls enclose it."""
    walls = area.walls
    if walls is None or area.outside is not None:
        return None
    if not (walls[[0, -1]].all() and walls[:, [0, -1]].all()):
        return None
    free = (np.flatnonzero(~walls.all(axis)) for axis in (0, 1))
    return np.transpose([(each[0], each[-1] + 1) for each in free]) * area.resolution
