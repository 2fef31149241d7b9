"""The cells in which coverage is counted."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.errors import InputError
from rag_ros.scenario.area import Area, Mask
from rag_ros.scenario.geometry import Camera
from rag_ros.scenario.schema import Robot, Scenario

MAX_CELLS = 4_000_000
MAX_WALLED_CELLS = 500_000
MAX_PIXELS = 16_000_000
MAX_REACH_CELLS = 200
MAX_WALLED_REACH_CELLS = 40  # the table of shadows grows with the fourth power of this
_FINE = 6  # cells to each side of a camera, from which their size hardly matters
_WIDEST_POST = 0.25  # meters
_TRIM = 0.75  # cells that a coarser footprint gives up on each side


class Grid:
    """Square cells over the area, each a whole number of pixels wide."""

    def __init__(self, scenario: Scenario) -> None:
        """Choose a cell size that suits the cameras, the robots and the map."""
        self.area = area = scenario.area
        layers = [layer for layer in (area.walls, area.no_fly, area.priority) if layer is not None]
        wanted, least = _cell_sizes(scenario)
        self.pixel, self.pixels_per_cell, self._upsampling = wanted, 1, 1
        if layers:
            # Pixels coarser than the margin are split, or rounding would eat the margin.
            finest = min(max(scenario.safety.margin, 0.02), wanted)
            most = max(1, math.isqrt(MAX_PIXELS // layers[0].size))
            self._upsampling = min(most, math.ceil(area.resolution / finest - 1e-6))
            self.pixel = area.resolution / self._upsampling
            self.pixels_per_cell = max(
                math.floor(wanted / self.pixel + 1e-6), math.ceil(least / self.pixel - 1e-6), 1
            )
        self.cell = self.pixel * self.pixels_per_cell
        self.shape = (
            max(1, math.ceil(area.height / self.cell - 1e-6)),
            max(1, math.ceil(area.width / self.cell - 1e-6)),
        )
        self._founders = tuple(map(scenario.as_planned, scenario.founding.robots))
        self.trims = scenario.exact_coverage and scenario.memory == "cumulative"
        self.opaque: Mask | None = None
        if area.walls is not None:
            self.opaque = self.by_cell(self.refine(area.walls), False).max(axis=-1)
        # Cells across a field's edge count. In older bags, they did only for drones.
        flies = any(robot.flying for robot in scenario.founding.robots)
        is_field = area.exact_edges or (area.outside is not None and flies)
        self.counts_rims = scenario.exact_coverage and is_field

    def counted(self, camera: Camera, trim: float = _TRIM) -> Camera:
        """Return the part of a footprint in which a cell's center stands for the whole cell.

        That is all of it if the cells are fine, and else all but `trim` cells on each side.
        """
        if not self.trims or camera.half_width >= _FINE * self.cell:
            return camera
        return camera.trimmed(trim * self.cell)

    def is_ground(self, u: Any, v: Any) -> Mask:
        """Tell which points of the area's own frame lie on it, and in no wall."""
        area = self.area
        ground = (u < area.width) & (v < area.height)
        if area.walls is not None:
            ground &= ~area.at(area.walls, u, v)
        return np.asarray(ground)

    @cached_property
    def partial(self) -> Mask:
        """The cells that count, but are not all ground: along the area's edge, or a field's."""
        cells = np.zeros(self.shape, bool)
        cells[-1], cells[:, -1] = True, True
        return cells | self.opaque if self.counts_rims and self.opaque is not None else cells

    @cached_property
    def ground_shares(self) -> NDArray[np.float32]:
        """The share of each cell that is ground."""
        if self.area.walls is not None:
            free = self.by_cell(~self.refine(self.area.walls), False)
            return np.asarray(free.mean(axis=-1, dtype=np.float32))
        down, across = (
            np.minimum(side / self.cell - np.arange(count), 1.0)
            for side, count in zip((self.area.height, self.area.width), self.shape, strict=True)
        )
        return np.outer(down, across).astype(np.float32)

    @property
    def _share_lost(self) -> float:
        """The share of the ground that does not count, since its cells also hold a wall."""
        if self.opaque is None or self.counts_rims:
            return 0.0
        return float(self.ground_shares[self.opaque].sum() / self.ground_shares.sum())

    @cached_property
    def broad_walls(self) -> Mask:
        """The cells that hold a wall, unless it is a post that may slip between a lidar's beams."""
        from scipy.ndimage import find_objects, label

        assert self.area.walls is not None
        pieces = label(self.area.walls, np.ones((3, 3)))[0]
        pixels = [max(each.stop - each.start for each in box) for box in find_objects(pieces)]
        is_broad = np.array([0, *pixels]) * self.area.resolution > _WIDEST_POST
        return np.asarray(self.by_cell(self.refine(is_broad[pieces]), False).max(axis=-1))

    def check_fits(self, robot: Robot, source: str) -> None:
        """Refuse a robot that joins a team whose cells do not suit its camera."""
        most = self.cell * _most_reach_cells(self.area, robot)
        if not (self.cell <= robot.camera.half_width and robot.camera.reach <= most * 1.001):
            raise InputError(
                f"{source}: robots: {robot.name}: camera: to join this team, it must see from "
                f"{self.cell:.3g} to {most:.3g} m to each side. Or restart all robots with it."
            )

    def check_fine_enough(self, source: str, if_lost: float = 0.0) -> None:
        """Blame a far-reaching camera, if that has made the cells wider than the robots.

        It is blamed only if at least the share `if_lost` of the ground then does not count.
        """
        widest = 2 * max(robot.radius for robot in self._founders)
        for robot in self._founders:
            most = _most_reach_cells(self.area, robot)
            if robot.camera.reach / most > widest and self._share_lost >= if_lost:
                raise InputError(
                    f"{source}: robots: {robot.name}: camera: it reaches {robot.camera.reach:g} m, "
                    f"which takes cells of {self.cell:.3g} m, too coarse for this map and team. "
                    f"Use a camera with less reach, such as {widest * most:.3g} m."
                )

    def refine(self, layer: NDArray[Any]) -> NDArray[Any]:
        """Resample one of the area's layers to this grid's pixels."""
        if self._upsampling == 1:
            return layer
        return layer.repeat(self._upsampling, axis=0).repeat(self._upsampling, axis=1)

    def by_cell(self, pixels: NDArray[Any], fill: Any) -> NDArray[Any]:
        """Regroup pixels as `[row, column, pixel in the cell]`."""
        (rows, columns), side = self.shape, self.pixels_per_cell
        padded = np.full((rows * side, columns * side), fill, pixels.dtype)
        part = pixels[: rows * side, : columns * side]
        padded[: part.shape[0], : part.shape[1]] = part
        return padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)

    def weights(self) -> NDArray[np.float64]:
        """Return each cell's priority, 0 in walls."""
        if self.counts_rims:
            assert self.area.walls is not None
            priority = 1.0 if self.area.priority is None else self.area.priority
            pixels = self.refine(np.where(self.area.walls, np.float32(0), priority))
            return np.asarray(self.by_cell(pixels, 0).max(axis=-1), float)
        weights = np.ones(self.shape)
        if self.area.priority is not None:
            weights = self.by_cell(self.refine(self.area.priority), 0).max(axis=-1).astype(float)
        if self.opaque is not None:
            weights[self.opaque] = 0.0
        return weights

    def locate(self, x: float, y: float) -> tuple[int, int]:
        """Return the row and column at a point of the map frame, or the nearest ones."""
        u, v = self.area.to_local(x, y)
        row, column = int(v / self.cell + 1e-9), int(u / self.cell + 1e-9)
        rows, columns = self.shape
        if 0 <= row < rows and 0 <= column < columns:
            return row, column
        return min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)

    def number(self, point: complex) -> int:
        """Return the number of the cell at a point, counting row by row."""
        row, column = self.locate(point.real, point.imag)
        return row * self.shape[1] + column

    def numbers(self, points: Any) -> NDArray[np.intp]:
        """Return the same for an array of points."""
        u, v = self.area.to_local(points.real, points.imag)
        rows, columns = (
            (at / self.cell + 1e-9).astype(np.intp).clip(0, size - 1)
            for at, size in zip((v, u), self.shape, strict=True)
        )
        return np.asarray(rows * self.shape[1] + columns)

    def points(self, numbers: Any) -> Any:
        """Return the centers of numbered cells, as complex points."""
        x, y = self.center(*np.divmod(numbers, self.shape[1]))
        return x + 1j * y

    def center(self, row: Any, column: Any) -> tuple[Any, Any]:
        """Return the centers of cells in the map frame."""
        return self.area.to_map((column + 0.5) * self.cell, (row + 0.5) * self.cell)


def _most_reach_cells(area: Area, robot: Robot) -> int:
    among_walls = area.walls is not None and not robot.flying
    return MAX_WALLED_REACH_CELLS if among_walls else MAX_REACH_CELLS


def _coarsest(camera: Camera) -> float:
    """Return the largest cells by which a camera still covers an area without gaps."""
    if camera.shape == "sector":
        return camera.radius * math.sin(min(camera.fov, math.pi) / 2) / 4
    return camera.half_width


def _cell_sizes(scenario: Scenario) -> tuple[float, float]:
    """Return the preferred cell size and the least that stays within the limits."""
    area, robots = scenario.area, list(map(scenario.as_planned, scenario.founding.robots))
    among_walls = [robot for robot in robots if area.walls is not None and not robot.flying]
    obstructed = area.walls is not None or area.no_fly is not None
    least = max(
        math.sqrt(area.width * area.height / (MAX_WALLED_CELLS if obstructed else MAX_CELLS)),
        *(robot.camera.reach / _most_reach_cells(area, robot) for robot in robots),
    )
    smallest = min(robots, key=lambda robot: robot.camera.half_width)
    if least > smallest.camera.half_width:
        raise InputError(
            f"{scenario.source}: map: counting coverage on it takes cells of {least:.3g} m, which "
            f"is more than {smallest.name} sees to each side. Use a smaller map, or cameras that "
            "are larger and more alike."
        )
    if scenario.cell_size is not None:
        if scenario.cell_size < least:
            raise InputError(
                f"{scenario.source}: cell_size: {scenario.cell_size:g} m is too fine for this map "
                f"and these cameras. Use at least {least * 1.01:.3g}, or leave the key out."
            )
        if not scenario.exact_coverage:
            return scenario.cell_size, least
        return max(min(scenario.cell_size, *(_coarsest(r.camera) for r in robots)), least), least
    wanted = min(
        min(area.width, area.height) / 4,
        *(robot.camera.half_width / (8 if obstructed else 10) for robot in robots),
        *(robot.longest_move for robot in robots),
        *(robot.radius + scenario.safety.margin for robot in among_walls),
    )
    if scenario.exact_coverage and scenario.memory == "cumulative":
        wanted = min(wanted, *(_coarsest(robot.camera) for robot in robots))
    return max(wanted, least), least


def grow(mask: Mask, cells: int) -> Mask:
    """Dilate by a square, without the import of scipy that an open area does not need."""
    for _ in range(2):
        total = np.pad(mask, ((cells + 1, cells), (0, 0))).cumsum(axis=0, dtype=np.int32)
        mask = (total[2 * cells + 1 :] > total[: -2 * cells - 1]).T
    return mask
