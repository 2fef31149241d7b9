"""Where one robot can drive, what that takes, and what it shows. Points are complex numbers."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.barriers import Barrier, Disc, HalfPlane
from rag_ros.maps.cells import Cells
from rag_ros.maps.flood import Flood, floods
from rag_ros.maps.roadmap import Tolls
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.ways import distinct, leg_distances
from rag_ros.robot.platforms.trajectory import TIGHT_SPEED, Limits

_CROWDED = 20.0  # what a meter through another robot's place costs, in meters
_ANGLES, _LENGTHS = 24, 2  # to a radian and to a cell, in the table of corners
_CACHED, _CACHED_AT_REST = 20_000, 200  # legs
_AROUND = np.add.outer(np.arange(-2, 3), 1j * np.arange(-2, 3)).ravel()  # in cells


class Terrain:
    """A robot's map, and what else is in its way at present."""

    def __init__(self, own: RobotMap) -> None:
        mission = own.mission
        self.map, self.grid, self.sweeps = own, mission.grid, own.sweeps
        self.period, self.speed = mission.period, mission.mean_speed(own.robot)
        self.waypoint = lru_cache(_CACHED)(self._waypoint)  # of a numbered cell
        self.sees = self.sweeps.leg
        self.seconds = lru_cache(_CACHED)(self._seconds)  # of a leg, by the walls alone
        self.cost: Callable[[complex, complex], float] = self.seconds  # with all else in its way
        self._floor, self._stepwise = own.floor, not mission.continuous
        self._limits = Limits.of(mission, own.robot, own.spec)
        self._corners: dict[tuple[int, int], float] = {}
        self._tolls, self._here, self._things = Tolls.of([]), 0j, Cells()
        self._enclosed: list[Cells] = []  # places from which no way was found to lead out

    def obstruct(self, here: complex, closed: Sequence[Barrier], crowded: Sequence[Disc]) -> None:
        """Take in what a robot at `here` may not cross, and what it goes around if it can."""
        discs = [(*each, math.inf) for each in closed if isinstance(each, Disc)]
        discs += [(*each, _CROWDED) for each in crowded]
        lines = [each for each in closed if isinstance(each, HalfPlane)]
        self._tolls, self._here = Tolls.of(discs, lines).leaving(here), here
        self._enclosed = []
        self.cost = lru_cache(_CACHED)(self._with_tolls) if discs or lines else self.seconds

    def shade(self, things: Cells) -> None:
        """Take in the cells that block the view, though the map has no wall there."""
        if things != self._things:
            self.sweeps, self._things = self.map.sweeps.behind(things), things
            self.sees = self.sweeps.leg

    def rest(self, legs: int) -> None:
        """Free the memory of a search, unless little more than a route's `legs` is in it."""
        for cache in (self.waypoint, self.seconds):
            if cache.cache_info().currsize > _CACHED_AT_REST + 3 * legs:
                cache.cache_clear()

    def least_seconds(self, start: complex, end: complex) -> float:
        """Return what a leg takes with nothing near it."""
        seconds = abs(end - start) / self.speed
        return math.ceil(seconds / self.period - 1e-6) * self.period if self._stepwise else seconds

    def sweeping(self, cells: Cells) -> float:
        """Return the seconds that some cells take in perfect lanes."""
        return len(cells) / self.sweeps.swath * self.grid.cell / self.speed

    def corner(self, before: complex, at: complex, after: complex) -> float:
        """Return the seconds that a corner costs."""
        incoming, outgoing, cell = at - before, after - at, self.grid.cell
        if self._stepwise or not (incoming and outgoing):
            return 0.0
        angle = int(abs(cmath.phase(outgoing / incoming)) * _ANGLES + 0.5)
        length = int(min(abs(incoming), abs(outgoing)) * _LENGTHS / cell + 0.6)
        if (angle, length) not in self._corners:
            room = max(length, 1) * cell / _LENGTHS / 2
            lost = self._limits.seconds_lost(angle / _ANGLES, room) if angle else 0.0
            self._corners[angle, length] = lost
        return self._corners[angle, length]

    def is_lane(self, start: complex, end: complex) -> bool:
        """Tell whether a leg is a drone's lane, which stays straight to keep its overlap."""
        return self.map.spec.flying and self.sweeps.is_lane(start, end)

    def nearest(self, point: complex) -> complex | None:
        """Return the waypoint in a point's cell, if the robot can reach one there."""
        return self.waypoint(self.grid.number(point))

    def entry(self, point: complex) -> int | None:
        """Return the cell of the nearest waypoint that a robot at a point can drive to."""
        own, floor = self.grid.number(point), self._floor
        cell = own if self.waypoint(own) == point else floor.entry(point.real, point.imag)
        if cell is None or self.cost is self.seconds or len(self.open_cells(np.array([cell]))):
            return cell
        # Waypoints keep farther from things than legs do, so a leg may end where none is open.
        cells = self.open_cells(self.grid.numbers(point + self.grid.cell * _AROUND))
        ways_out = (
            (self.cost(point, complex(floor.points(each))), each) for each in cells.tolist()
        )
        seconds, nearest = min(ways_out, default=(math.inf, cell))
        return nearest if seconds < math.inf else cell

    def open_cells(self, cells: Any) -> NDArray[np.intp]:
        """Return those of some cells in which the robot could stand."""
        cells = cells[cells >= 0]
        cells = cells[self._floor.regions[cells] == self.map.region]
        return np.asarray(cells[np.isfinite(self.tolls_at(self._floor.points(cells)))])

    def is_roomy(self, points: Any) -> Any:
        """Tell at which points the robot can drive at full speed."""
        floor = self._floor
        inside = floor.regions[self.grid.numbers(points)] == self.map.region
        return inside & (floor.clearance(points) >= floor.roomy) & (self.tolls_at(points) == 0)

    def out_of_sight(self, cells: Cells) -> Cells:
        """Return those of some cells that no place on this side of the fences could show."""
        numbers = cells.numbers()
        points, lost = self.grid.points(numbers), self.map.viewpoints.take(numbers) < 0
        for line in self._tolls.lines:
            lost |= line.depth(points) > self.map.spec.camera.reach
        return Cells.numbered(numbers[lost])

    def cut_off(self, cells: Cells) -> Cells:
        """Return those of some cells whose viewpoints are free, but have no way to them."""
        numbers, start = cells.numbers(), self.entry(self._here)
        viewpoints = self.map.viewpoints.take(numbers)
        if self.cost is self.seconds or start is None:
            return Cells()
        lost = self.open_cells(np.unique(viewpoints))
        for flood in self.floods([start], lost):
            if not len(lost := lost[np.isinf(flood.meters_to(lost))]):
                break
        return Cells.numbered(numbers[np.isin(viewpoints, lost)])

    def seen_only_from(self, places: Cells) -> Cells:
        """Return some places, and the cells by the walls whose viewpoints they are."""
        if not places:
            return places
        columns, numbers = self.sweeps.columns, places.numbers()
        spare = math.ceil(self.map.spec.camera.reach / self.grid.cell) * columns
        near = np.arange(
            max(numbers[0] - spare, 0), min(numbers[-1] + spare, self._floor.regions.size)
        )
        return places | Cells.numbered(near[np.isin(self.map.viewpoints.take(near), numbers)])

    def tolls_at(self, points: Any) -> Any:
        """Return how many more meters a meter costs at some points."""
        tolls, more = self._tolls, np.zeros(points.shape)
        for line in tolls.lines:
            more[line.depth(points) > 0] = math.inf
        if len(tolls.radii) and points.size:
            # So wide that no line between two adjacent waypoints can cut a disc.
            radii, middle = np.hypot(tolls.radii, self.grid.cell * math.sqrt(0.5)), points.mean()
            near = np.abs(tolls.centers - middle) < np.abs(points - middle).max() + radii
            for k in np.flatnonzero(near):
                more[np.abs(points - tolls.centers[k]) < radii[k]] += tolls.factors[k]
        return more

    def floods(self, sources: Any, around: Any) -> Iterator[Flood]:
        """Search from some cells in ever larger windows, the first of which holds `around` too."""
        spare = max(self.map.spec.camera.half_width, self._floor.needed)
        tolls = None if self.cost is self.seconds else self.tolls_at
        return floods(self._floor, sources, around, spare, tolls)

    def way(self, start: complex, end: complex) -> list[complex] | None:
        """Return the corners of the quickest way, after `start`; None if all ways are closed."""
        direct = self.cost(start, end)
        if direct <= self.least_seconds(start, end):
            return [end]
        first, last = self.entry(start), self.entry(end)
        apart = (
            first is None
            or last is None
            or any(last in each and first not in each for each in self._enclosed)
        )
        for flood in () if apart else self.floods([last], [first]):
            if np.isfinite(flood.meters_to(first)):
                points = self._floor.points(flood.back_from(first)).tolist()
                way = self._straightened(distinct([start, *points, end]))
                if sum(map(self.cost, [start, *way], way)) < direct:
                    return way
                break
            if flood.is_enclosed:
                self._enclosed.append(flood.reached)
        return [end] if direct < math.inf else None

    def _straightened(self, points: list[complex]) -> list[complex]:
        corners, at = [], 0
        while at < len(points) - 1:
            reached, failed = at + 1, len(points)
            while failed - reached > 1:
                k = min(2 * reached - at, (reached + failed) // 2)
                if self._is_shortcut(points[at], points[reached], points[k]):
                    reached = k
                else:
                    failed = k
            corners.append(points[at := reached])
        return corners

    def _is_shortcut(self, start: complex, corner: complex, end: complex) -> bool:
        """Tell whether a leg is at full speed, or short and no slower than its way must begin."""
        least, cost = self.least_seconds(start, end), self.cost(start, end)
        if cost <= least or math.isinf(cost) or abs(end - start) > self.map.spec.camera.reach / 2:
            return cost <= least
        return cost * self.least_seconds(start, corner) <= least * self.cost(start, corner) + 1e-9

    def _waypoint(self, cell: int) -> complex | None:
        inside = self._floor.regions[cell] == self.map.region
        return complex(self._floor.points(cell)) if inside else None

    def _seconds(self, start: complex, end: complex) -> float:
        floor, seconds = self._floor, self.least_seconds(start, end)
        room = floor.room_along(start, end)
        if room >= floor.roomy - 1e-9:
            return seconds
        passes = room >= floor.needed - 1e-9 or self._is_on_mesh(start, end)
        if passes or (start == self._here and floor.can_drive(start, np.array([end]))[0]):
            return seconds / TIGHT_SPEED
        return math.inf

    def _is_on_mesh(self, start: complex, end: complex) -> bool:
        """Tell whether the floor vouches for a leg, however it is sampled."""
        if abs(end - start) > 3 * self.grid.cell or self._floor.is_open:
            return False
        cells = self.grid.number(start), self.grid.number(end)
        return (start, end) == tuple(map(self.waypoint, cells)) and bool(self._floor.graph[cells])

    def _with_tolls(self, start: complex, end: complex) -> float:
        tolls = self._tolls
        if any(max(line.depth(start), line.depth(end)) > 0 for line in tolls.lines):
            return math.inf
        seconds = self.seconds(start, end)
        if len(tolls.radii) and seconds < math.inf:
            entered = leg_distances(tolls.centers, start, end) < tolls.radii
            seconds += float(tolls.factors[entered] @ tolls.radii[entered]) / self.speed
        return seconds
