"""The cells that a robot can count on seeing as it drives a leg, or turns at its end.

A cell that is missed costs a trip back, so this errs toward too little. A view is taken from a
cell's center, and one near a cell's edge counts only for what shows from both sides of that edge.
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache

import numpy as np

from rag_ros.maps.cameras import HEADINGS, Optics, View, in_footprint, stencil, unshaded
from rag_ros.maps.cells import Cells
from rag_ros.maps.grid import MAX_WALLED_REACH_CELLS, Grid
from rag_ros.maps.lanes import slant
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.scenario.schema import Robot

SLACK = 0.26  # cells by which a robot may be off its leg and still see all of this
_TRACKING_ERROR = 0.03  # meters
_HEADING_ERROR = 0.25  # of the angle between two headings
_SAMPLES_TO_A_REACH = 4
_ON_THE_SPOT = 1.0  # radians; a gentler bend is taken as a wide curve
_SHARPEST = 2.9  # past this, a robot may turn either way
_SLANT_SLACK = 1.5  # cells by which slanted lanes overlap
_CACHE_BYTES = 2e7


class Sweeps:
    """For one kind of robot. Points are complex, in the map frame."""

    def __init__(
        self,
        grid: Grid,
        optics: Optics,
        robot: Robot,
        lane_angle: float,
        things: Cells | None = None,
    ) -> None:
        """`things` are cells that block the view, though the map has no wall there."""
        self._grid, self._optics, self._robot, self._things = grid, optics, robot, things or Cells()
        self._lane_angle, self.columns = lane_angle, grid.shape[1]
        self._across = cmath.rect(1.0, -lane_angle - math.pi / 2)
        self._origin = complex(*grid.area.origin[:2])
        self._scale = cmath.rect(1 / grid.cell, -grid.area.origin[2])
        error = robot.hardware.goal_tolerance if robot.navigates else _TRACKING_ERROR
        self._whole = grid.counted(robot.camera)
        self.camera = sure_camera(grid, robot.camera, max(error - SLACK * grid.cell, 0.0))
        self.swath = swath_cells(grid, self.camera, robot.faces_ahead)
        # Along a slanted lane, some cell's center lies well to either side of the drone, so a
        # long footprint shows all of its width. Else lanes must overlap, as views are cell by cell.
        length, width = sorted((self._whole.length, self._whole.width))
        turned = slant(grid, lane_angle)
        self._shows_its_width = (
            robot.camera.over_walls
            and not robot.faces_ahead
            and length * math.tan(turned) > 4 * grid.cell
        )
        self.lane_width = (
            width / grid.cell
            if self._shows_its_width
            else max(self.swath - _SLANT_SLACK * bool(turned), 1)
        )
        self._reach = int(self._whole.reach / grid.cell + 1e-9)
        samples = _SAMPLES_TO_A_REACH / (
            2 if robot.camera.shape == "rectangle" else 1
        )  # no scallops
        self._stride = max(int(self.camera.half_width / grid.cell / samples + 0.1), 1)
        self.turns = robot.faces_ahead and robot.camera.shape != "disc"  # its view does, with it
        # A rectangle that need not face ahead lies with its wider side across the lanes.
        upright = robot.camera.length > robot.camera.width
        self.yaw = lane_angle + (math.pi / 2 if upright else 0.0)
        self._fixed = (0, 0) if robot.camera.shape == "disc" else self._headings(self.yaw)
        self._unhindered = (
            optics.unhindered(robot.camera)
            if optics.depends_on_place(robot.camera) and not things
            else None
        )
        kept = int(_CACHE_BYTES / (200 + self._reach * self.columns / 4))
        self.leg = lru_cache(kept)(self._find_leg)  # shared, as on a wide map each takes kilobytes
        self._view = lru_cache(kept)(self._find_view)
        self._in_sight = lru_cache(kept)(self._find_in_sight)
        self._footprint = lru_cache(kept)(self._find_footprint)

    def behind(self, things: Cells) -> Sweeps:
        """Return the same for when some more cells block the view."""
        if not things or self._robot.camera.over_walls or self._reach > MAX_WALLED_REACH_CELLS:
            return self
        return Sweeps(self._grid, self._optics, self._robot, self._lane_angle, things)

    def _find_leg(self, start: complex, end: complex) -> Cells:
        """Return what shows from a straight leg. A part of a leg is sampled as the whole is."""
        if self.turns and start == end:
            return Cells()
        a, b = (start - self._origin) * self._scale, (end - self._origin) * self._scale
        headings = self._headings(cmath.phase(end - start)) if self.turns else self._fixed
        places, way, stride = [(b.real, b.imag)], b - a, self._stride
        steep = abs(way.imag) > abs(way.real) + 1e-6
        if steep:
            a, b, way = (complex(each.imag, each.real) for each in (a, b, way))
        if abs(way) > 1e-6:
            low, high = (a.real, b.real) if way.real > 0 else (b.real, a.real)
            slope = way.imag / way.real
            offset = a.imag + slope * (0.5 - a.real)
            for k in range(math.ceil((low - 0.5001) / stride) * stride, int(high + 0.5001), stride):
                aside = offset + slope * k
                places.append((aside, k + 0.5) if steep else (k + 0.5, aside))
        top, bits = int(min([y for _, y in places]) - SLACK), 0
        view, columns = self._view, self.columns
        for x, y in places:
            row = int(y - SLACK)
            cells = view(row, int(y + SLACK), int(x - SLACK), int(x + SLACK), headings)
            bits |= cells << (row - top) * columns
        seen = Cells((top - self._reach) * columns, bits)
        in_full = self._shows_its_width and self.is_lane(start, end)
        return seen | self._lane(start, end) if in_full else seen

    def is_lane(self, start: complex, end: complex) -> bool:
        """Tell whether a leg runs along the lanes."""
        return start != end and abs(((end - start) * self._across).real) < 1e-3

    def turn(self, before: complex, at: complex, after: complex) -> Cells:
        """Return what a camera that turns with the robot shows between two legs."""
        angle = cmath.phase((after - at) / (at - before))
        if not _ON_THE_SPOT < abs(angle) < _SHARPEST:
            return Cells()
        place, first = (at - self._origin) * self._scale, cmath.phase(at - before)
        x, y, parts, bits = place.real, place.imag, math.ceil(abs(angle) / _ON_THE_SPOT * 2), 0
        cells = int(y - SLACK), int(y + SLACK), int(x - SLACK), int(x + SLACK)
        for k in range(1, parts):
            bits |= self._view(*cells, self._headings(first + angle * k / parts))
        return Cells((cells[0] - self._reach) * self.columns, bits)

    def stop(self, at: complex, yaw: float) -> Cells:
        """Return all that shows to a robot that stands at a point."""
        view = self._optics.view(Pose(at.real, at.imag, yaw), self._robot.camera)
        return Cells.of(view, self.columns) & self.around(self._grid.number(at))

    def around(self, cell: int) -> Cells:
        """Return the cells that turning in one would show. From these, it shows too."""
        row, column = divmod(cell, self.columns)
        return Cells((row - self._reach) * self.columns, self._in_sight(row, column))

    def _lane(self, start: complex, end: complex) -> Cells:
        """Return the cells beside a leg that runs along the lanes."""
        a, b = (start - self._origin) * self._scale, (end - self._origin) * self._scale
        half = self.lane_width / 2
        rows, columns = (
            np.arange(max(int(min(ends) - half), 0), min(int(max(ends) + half) + 1, size))
            for ends, size in zip(
                ((a.imag, b.imag), (a.real, b.real)), self._grid.shape, strict=True
            )
        )
        places = np.add.outer(1j * rows, columns + 0.5 + 0.5j - a) * (abs(b - a) / (b - a))
        mask = (np.abs(places.imag) <= half) & (places.real >= 0) & (places.real <= abs(b - a))
        return Cells.of(View(int(rows[0]), int(columns[0]), mask), self.columns)

    def _headings(self, yaw: float) -> tuple[int, int]:
        heading = (yaw - self._grid.area.origin[2]) * HEADINGS / math.tau
        return round(heading - _HEADING_ERROR) % HEADINGS, round(
            heading + _HEADING_ERROR
        ) % HEADINGS

    # The bits of the next three count from the first cell of the row `_reach` below the camera's.

    def _find_view(
        self, row: int, last_row: int, column: int, last_column: int, headings: tuple[int, int]
    ) -> int:
        """Return what shows from all of up to four cells."""
        (rows, columns), bits = self._grid.shape, -1
        for down in range(row, min(last_row, rows - 1) + 1):
            for across in range(column, min(last_column, columns - 1) + 1):
                seen = self._footprint(across, headings)
                if self._things or (
                    self._unhindered is not None and not self._unhindered[down, across]
                ):
                    seen &= self._in_sight(down, across)
                bits &= seen << (down - row) * columns
        return max(bits, 0)

    def _find_in_sight(self, row: int, column: int) -> int:
        reach, columns = self._reach, self.columns
        cells = Cells.of(self._optics.view_from(row, column, self._robot.camera, None), columns)
        if things := cells & self._things:
            down, across = np.divmod(things.numbers(), columns)
            lit = unshaded(down - row, across - column, reach)
            cells &= self._placed(lit, row, column)
        return cells.counted_from((row - reach) * columns)

    def _find_footprint(self, column: int, headings: tuple[int, int]) -> int:
        cell = self._grid.cell
        # Off center, so that lanes are never more whole cells apart than the footprint is wide.
        offsets = (np.arange(-self._reach, self._reach + 1) - 0.25) * cell
        mask = np.logical_and.reduce(
            [in_footprint(self.camera, offsets, heading) for heading in headings]
            + [stencil(self._whole, cell, heading) for heading in headings]
        )
        mask[self._reach, self._reach] = True
        return self._placed(mask, self._reach, column).bits

    def _placed(self, mask: Mask, row: int, column: int) -> Cells:
        """Return the cells of a square mask around one, within the grid's columns."""
        left = column - self._reach
        part = mask[:, max(-left, 0) : self.columns - left]
        return Cells.of(View(row - self._reach, max(left, 0), part), self.columns)


def sure_camera(grid: Grid, camera: Camera, error: float = 0.0) -> Camera:
    """Return the footprint to plan with, for a robot that may be off its legs by some meters."""
    counted = grid.counted(camera)
    return counted.trimmed(min(grid.cell / 4 + error, counted.half_width / 2))


def swath_cells(grid: Grid, camera: Camera, faces_ahead: bool) -> int:
    """Return how many cells wide a strip is that a footprint from `sure_camera` sweeps."""
    side = camera.radius / grid.cell
    if camera.shape == "rectangle":
        side = (camera.width if faces_ahead else max(camera.length, camera.width)) / 2 / grid.cell
    elif camera.shape == "sector":
        side *= math.sin(min(camera.fov, math.pi) / 2 - _HEADING_ERROR * math.tau / HEADINGS)
    if camera.shape != "rectangle":  # a round view leaves scallops between two samples
        side *= math.sqrt(1 - (0.6 / _SAMPLES_TO_A_REACH) ** 2)
    return max(int(side + 0.25 + 1e-6) + int(side - 0.25 + 1e-6) + 1, 1)
