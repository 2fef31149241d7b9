"""A robot's lidar: what it lets the robot drive, and what the planner is told of it.

Two layers work at their own pace. Every scan gives a `Leeway`, which stops the robot for anything.
What stays in place becomes `Clutter`, which reaches the planner in the briefing, so that a
decision replays without the scans.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from rag_ros.maps.world import World
from rag_ros.model.events import Scan
from rag_ros.model.messages import Keepout, Pose
from rag_ros.robot.planning.planner import Planner
from rag_ros.robot.sensing.clutter import Clutter
from rag_ros.robot.sensing.leeway import Leeway
from rag_ros.robot.sensing.sweep import Sweep, sees_all_around
from rag_ros.robot.team.peers import Peers

_HISTORY = 1.0  # seconds of poses, by which late scans are placed
_SURE_RANGE = 0.7  # of a lidar's range, within which it misses nothing
_WALKING, _LEG = 1.4, 0.15  # m/s and meters
_REACTION = 0.5  # seconds from a scan to the base's answer
_MOMENT = 0.3  # seconds between the two scans that tell what moves
_PROGRESS = 0.01  # of the area, after which the second looks are counted anew
_PATIENCE = 8.0  # seconds for which a robot with no way on waits for one to open
_SECOND_LOOKS = 2
_LONGEST_MEMORY = 120.0  # seconds, in missions that have no end


class Lidar:
    """Scans wait for the next pose, which places them, and which prompts the next command."""

    def __init__(self, world: World, robot: int, peers: Peers) -> None:
        self._robot = spec = world.robots[robot]
        self._floor, self._margin = world.floors[robot], world.scenario.safety.margin
        self._peers = peers
        self._room = spec.radius + self._margin
        self._poses: deque[tuple[float, Pose]] = deque()
        # How far a person gets while the robot stops.
        self._walked = _WALKING * (_REACTION + world.speeds[robot] / spec.acceleration)
        self._sweeps: deque[tuple[float, Sweep]] = deque()
        self._waiting: Scan | None = None
        self._leeway: Leeway | None = None
        self._clutter = Clutter(spec.radius / 2)
        self.heard_at, self.blind = -math.inf, False
        self.looks_toward: float | None = None  # on the robot, unless it sees all around
        self._looks, self._covered, self._shut_in_at = 0, 0.0, math.inf
        self._has_returned = False

    @property
    def proven(self) -> bool:
        """Whether the lidar has shown that it works, so that it can stand in for the radio."""
        return self._has_returned and self._robot.keeps_apart_by_sight

    def hear(self, scan: Scan, now: float) -> None:
        """Take in a scan, unless it is that of a lidar that has failed but still publishes.

        Many lidars give the same for an empty room, so that takes something known to be in range.
        """
        self.blind = bool(np.isnan(scan.ranges).all()) and self._expects_a_return(scan)
        if not self.blind:
            self._waiting, self.heard_at = scan, now
            middle = scan.mount.yaw + float(scan.angles[0] + scan.angles[-1]) / 2
            self.looks_toward = None if sees_all_around(scan) else middle

    def is_stale(self, now: float) -> bool:
        """Tell whether the last scan is too old to drive by."""
        return now - self.heard_at > self._robot.hardware.scan_timeout

    def leeway(self, pose: Pose, now: float) -> Leeway | None:
        """Take in the latest pose and its time; return what the scans allow, unless stale."""
        poses = self._poses
        if math.isinf(now):  # that pose is not to be believed
            return None
        if not poses or now > poses[-1][0]:
            poses.append((now, pose))
        while poses[0][0] < now - _HISTORY:
            poses.popleft()
        if self._waiting is not None and now >= self.heard_at:
            sweep = Sweep(self._waiting, self.heard_at, poses, self._floor, self._margin)
            self._waiting = None
            self._has_returned |= bool(len(sweep.hits))
            strange = self._strange(sweep.hits[sweep.unmapped], now)
            self._clutter.update(sweep, strange, now)
            place, moving = complex(pose.x, pose.y), self._moving(sweep, strange, now)
            self._leeway = self._leeway_in(sweep, place, moving)
        return None if self.is_stale(now) else self._leeway

    def keepouts(self) -> tuple[Keepout, ...]:
        """Return what stays, for the planner."""
        spread, gap = self._clutter.spacing, self._room
        return tuple(
            Keepout(
                x=at.real, y=at.imag, spread=spread, gap=gap, yields=False, own_x=0.0, own_y=0.0
            )
            for at in self._clutter.staying().tolist()
        )

    def deserves_a_look(self, planner: Planner, homing: bool = False) -> bool:
        """Tell whether what shuts the robot in may have gone since it was seen.

        A little area does not count, for that is mostly the ground under the things themselves.
        """
        if self._looks >= _SECOND_LOOKS or not (
            planner.no_way_home if homing else planner.finished
        ):
            return False
        matters = homing or planner.blocked_area() > self._robot.camera.reach**2
        return matters and bool(len(self._clutter.staying()))

    def review(self, now: float, planner: Planner, homing: bool) -> None:
        """Before a step, forget what is out of sight if that may be all that holds the robot up.

        It then drives back to look. If that leads to nothing twice in a row, it gives up.
        """
        covered = planner.task.covered()
        if not planner.task.ends:
            self._clutter.forget(now - _LONGEST_MEMORY)
        if covered > self._covered + _PROGRESS:
            self._looks, self._covered = 0, covered
        shut_in = self.deserves_a_look(planner, homing)
        self._shut_in_at = min(self._shut_in_at, now) if shut_in else math.inf
        if now > self._shut_in_at + _PATIENCE:
            self._clutter.forget(now - _PATIENCE / 2)
            self._looks, self._shut_in_at = self._looks + 1, math.inf

    def _expects_a_return(self, scan: Scan) -> bool:
        """Tell whether a wall, or the room that the last scan showed, lies well within range."""
        grid, sure = self._floor.grid, _SURE_RANGE * scan.farthest
        if self._sweeps:
            sweep = self._sweeps[-1][1]
            offsets = sweep.hits - sweep.origin
            angles = np.sort(np.angle(offsets[np.abs(offsets) < sure]))
            # Returns on one side only may be of one thing, which can be taken away.
            one_side = min(math.pi, 0.8 * abs(scan.angles[-1] - scan.angles[0]))
            gaps = np.diff(angles, append=angles[:1] + math.tau)
            if len(angles) and math.tau - gaps.max() > one_side:
                return True
        in_a_building = grid.area.outside is None and not self._robot.flying
        if grid.opaque is None or not (in_a_building and self._poses and sees_all_around(scan)):
            return False
        pose, cells = self._poses[-1][1], int(sure / grid.cell / math.sqrt(2))
        row, column = grid.locate(pose.x, pose.y)
        rows, columns = (slice(max(at - cells, 0), at + cells) for at in (row, column))
        return bool(grid.opaque[rows, columns].any())

    def _strange(self, hits: Any, now: float) -> Any:
        for disc in self._peers.bodies(now) if len(hits) else ():
            hits = hits[disc.depth(hits) < 0]
        return hits

    def _moving(self, sweep: Sweep, hits: Any, now: float) -> Any:
        """Return the hits at places that were empty a moment ago."""
        sweeps = self._sweeps
        sweeps.append((now, sweep))
        while len(sweeps) > 2 and sweeps[1][0] <= now - _MOMENT:
            sweeps.popleft()
        if not len(hits):
            return hits
        moving = hits[sweeps[0][1].shows(hits, _LEG, _LEG / 2 + self._margin)]
        return moving if len(moving) > 1 else hits[:0]

    def _leeway_in(self, sweep: Sweep, place: complex, moving: Any) -> Leeway:
        leeway, remembered = Leeway(sweep, place, self._robot.navigates), self._clutter.staying()
        offsets = remembered - sweep.origin
        hidden = remembered[(np.abs(offsets) < sweep.nearest) | ~sweep.looks_along(offsets)]
        leeway.keep_off(hidden, self._room)
        if self._robot.navigates:  # which keeps its own distance, and ends a short path at once
            leeway.keep_off(sweep.hits[sweep.unmapped], self._room)
            return leeway
        leeway.share_with(sweep.hits[sweep.unmapped], self._room)
        leeway.share_with(moving, self._room + self._walked, 1.0)
        # Paths keep a margin from walls, so these count only if the pose is further off than that.
        leeway.keep_off(sweep.hits[~sweep.unmapped], self._robot.radius)
        if self._peers.any_unheard():  # it may come around a corner
            leeway.share_with(sweep.corners(2 * self._robot.radius), 0.0)
        return leeway
