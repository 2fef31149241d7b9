"""Believe a lidar only as far as it shows what is known to be there.

Known are the walls of the map, the teammates that are heard, and what the scan before showed,
since nothing vanishes between two scans. Beams that miss any of these drop out of the field of
view. A scan that repeats, or that moves the wrong way with the robot, is not used at all.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rag_ros.maps.barriers import Disc
from rag_ros.maps.mission import Mission
from rag_ros.robot.sensors.field_of_view import FieldOfView, sectors
from rag_ros.robot.sensors.scan import PlacedScan
from rag_ros.robot.sensors.scan_motion import FreezeCheck, MountCheck

_SURE_SHARE, _SURE_RANGE = 0.7, 3.0  # of its range and in meters, within which it misses nothing
_SLACK, _BEARING_SLACK = 0.25, 0.1  # meters and radians by which a thing may seem to be off
_BRISK = 2.0  # m/s at which a thing may get away
_FEWEST_BEAMS, _THINNEST = 3, math.radians(5)  # of a thing that cannot slip between beams
_MAST = 0.05  # meters across, which may be all that shows of a teammate
_SHORTEST_WALL = 1.0  # meters; less may be a speck on the map, or a thing that has been moved
_WALL_MEMORY = 3.0  # seconds for which a wall that has shown must show again
_OVERLOOKS = 5  # scans in a row that pass through a teammate

_SAME = "reads the same range in every direction. Check its lidar, and that nothing covers it"
_MUTE = (
    "holds only 0 and NaN, as that of a failed lidar does. Check its lidar; if nothing is in its "
    "range, put something there"
)
_EMPTY = (
    "shows nothing, though something is in range. Check its lidar; if that thing is gone, walk "
    "past the robot"
)
NO_WAY = (
    "does not show the way ahead: its beams there are missing, covered, or miss what is in range. "
    "Check its lidar and scan_pose, and turn any gap astern"
)
_FROZEN = "is frozen: its stamps go on, but its ranges do not change. Restart its lidar"
_MISPLACED = (
    "is turned or mirrored: what it shows moves the wrong way as the robot does. Check scan_pose "
    "and scan_upside_down"
)


class ScanCheck:
    """Judges one robot's scans, in their order."""

    def __init__(self, mission: Mission, robot: int) -> None:
        self._robot = spec = mission.robots[robot]
        self.view = FieldOfView(spec.drive == "holonomic")
        self.freeze, self._mount = FreezeCheck(), MountCheck()
        self._grid = grid = mission.grid
        self.margin = mission.scenario.safety.margin  # the caller keeps it current
        self._speed = max(_BRISK, *mission.speeds)
        # A lidar that is back after a longer pause must show again what was right beside it.
        self._longest_pause = mission.period
        self._wall_seen_at: dict[int, float] = {}  # by the cell's number
        self._walls = None
        if grid.opaque is not None and grid.area.outside is None and not spec.flying:
            self._walls = grid.broad_walls
        # Only a robot with a lidar is meant to show in those of its teammates.
        self._mates_show = all(r.has_lidar for r in mission.robots if r.flying == spec.flying)
        radii = [r.radius for r in mission.robots if r is not spec and r.flying == spec.flying]
        self._mates, self.mate_radius = len(radii), max(radii, default=0.0)
        self._last: PlacedScan | None = None
        self._overlooks = 0

    @property
    def _slack(self) -> float:
        return _SLACK + self.margin

    @property
    def suits_teammates(self) -> bool:
        """Whether the lidar would show a teammate in the robot's way."""
        return self._overlooks < _OVERLOOKS and self.view.returns_all_ahead

    def fault_in(self, scan: PlacedScan, mates: Sequence[Disc], driving: bool) -> str:
        """Say why a scan must not be driven by, if so, and limit it to the field of view."""
        view, ranges = self.view, scan.raw.ranges
        if ranges[0] < scan.farthest and (ranges == ranges[0]).all():
            return _SAME
        if self.freeze.is_frozen(scan, driving):
            return _FROZEN
        width = 2 * self.mate_radius + self._slack if len(mates) < self._mates else 0.0
        if self._mount.is_wrong(scan, mates, width):
            return _MISPLACED
        view.update(scan.raw, scan.own)
        if np.isnan(ranges).all() and not self._may_have_left_all_behind(scan):
            return _MUTE
        mates = mates if self._mates_show else ()
        self._distrust_misses(scan, mates)
        self._count_overlooks(scan, mates)
        self._note_walls(scan)
        self._last = scan
        scan.limit_to(view)
        if view.shows_a_way:
            return ""
        return NO_WAY if view.seeing.any() or scan.own.any() else _EMPTY

    def _may_have_left_all_behind(self, scan: PlacedScan) -> bool:
        """Tell whether the lidar gives no range for free space, and has worked without a break."""
        last, view = self._last, self.view
        unbroken = last is not None and scan.time - last.time <= self._robot.hardware.scan_timeout
        return unbroken and bool(view.has_returned.any()) and not view.says_free

    def _distrust_misses(self, scan: PlacedScan, mates: Sequence[Disc]) -> None:
        view = self.view
        silences = [s for s in sectors(view.silent) if math.radians(len(s)) > 2 * _BEARING_SLACK]
        if not silences:
            return
        walls, seen_lately = self._walls_near(scan)
        things, strayed = self._things_before(scan)
        for sector in silences:
            missed = self._missed(scan, sector, things, strayed)
            if not _holds_a_thing(missed, abs(scan.spacing)):
                missed = self._missed(scan, sector, walls[seen_lately], 0.0)
            for mate in mates:
                if abs(mate.center - scan.origin) * abs(scan.spacing) < _MAST:
                    at = np.array([mate.center])
                    missed = np.append(missed, self._missed(scan, sector, at, mate.radius))
            if len(missed):
                view.distrust(sector, sector if len(sector) == 360 else missed)
            # The map may be wrong, so a wall that has not shown counts against untried beams only.
            missed = self._missed(scan, sector, walls, 0.0)
            if len(missed) * self._grid.cell < _SHORTEST_WALL:
                continue
            if len(sector) == 360:
                view.distrust(sector, sector)
            elif len(missed := missed[~view.has_returned[missed]]):
                view.distrust(sector[~view.has_returned[sector]], missed)

    def _missed(self, scan: PlacedScan, sector: Any, points: Any, radius: float) -> Any:
        """Return the degrees of the points around which a disc lies wholly in a silent sector."""
        offsets = points - scan.origin
        distances, bearings = np.abs(offsets), scan.degrees(offsets)
        sure = min(_SURE_SHARE * scan.farthest, _SURE_RANGE)
        inside = (scan.nearest < distances) & (distances < min(sure, scan.farthest - radius))
        if len(sector) < 360:
            into = (bearings - sector[0]) % 360
            depth = np.radians(np.minimum(into, len(sector) - 1 - into)) - _BEARING_SLACK
            inside &= distances * np.sin(depth.clip(0, math.pi / 2)) > radius + self._slack
        return bearings[inside]

    def _things_before(self, scan: PlacedScan) -> tuple[Any, float]:
        """Return the hits of the scan before, and how far they may have got since."""
        if self._last is None:
            return scan.hits[:0], 0.0
        return self._last.hits, self._speed * min(scan.time - self._last.time, self._longest_pause)

    def _walls_near(self, scan: PlacedScan) -> tuple[Any, Any]:
        """Return the centers of the wall cells around, and which of them have shown lately."""
        grid = self._grid
        if self._walls is None:
            return np.zeros(0, complex), np.zeros(0, bool)
        middle, cells = grid.locate(scan.origin.real, scan.origin.imag), _SURE_RANGE / grid.cell
        down, across = (slice(max(int(at - cells), 0), int(at + cells) + 1) for at in middle)
        rows, columns = np.nonzero(self._walls[down, across])
        rows, columns = rows + down.start, columns + across.start
        x, y = grid.center(rows, columns)
        numbers = (rows * grid.shape[1] + columns).tolist()
        seen_at = np.array([self._wall_seen_at.get(number, -math.inf) for number in numbers])
        return x + 1j * y, seen_at > scan.time - _WALL_MEMORY

    def _note_walls(self, scan: PlacedScan) -> None:
        if self._walls is not None:
            grid = self._grid
            u, v = grid.area.to_local(scan.hits.real, scan.hits.imag)
            rows, columns = (
                (at / grid.cell).astype(np.intp).clip(0, count - 1)
                for at, count in zip((v, u), grid.shape, strict=True)
            )
            numbers = (rows * grid.shape[1] + columns).tolist()
            self._wall_seen_at.update(dict.fromkeys(numbers, scan.time))

    def _count_overlooks(self, scan: PlacedScan, mates: Sequence[Disc]) -> None:
        """Count the scans in a row that look over or under a teammate nearby, up to the limit."""
        radius = self._robot.radius
        near = min(radius / (4 * abs(scan.spacing)), _SURE_SHARE * scan.farthest)
        overlooked = [
            scan.passes_through(mate.center, radius)
            and not (mate.depth(scan.hits[scan.unmapped]) > -self._slack).any()
            for mate in mates
            if abs(mate.center - scan.origin) < near
        ]
        if overlooked and self._overlooks < _OVERLOOKS:
            self._overlooks = self._overlooks + 1 if any(overlooked) else 0


def _holds_a_thing(degrees: Any, spacing: float) -> bool:
    """Tell whether enough hits lie side by side. Scattered posts may all slip between the beams."""
    beams = max(_FEWEST_BEAMS, math.ceil(_THINNEST / spacing))
    around = np.sort(np.append(degrees, degrees + 360))
    spans = around[beams - 1 :] - around[: 1 - beams]
    return bool((np.radians(spans) <= 2 * beams * spacing).any())  # half may have dropped out
