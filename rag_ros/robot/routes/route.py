"""A route: the waypoints that a robot has yet to drive through, what that takes, and what shows."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from operator import or_

import numpy as np

from rag_ros.maps.cells import Cells
from rag_ros.maps.ways import distinct
from rag_ros.robot.routes import Searching
from rag_ros.robot.routes.terrain import Terrain
from rag_ros.robot.routes.viewpoints import Run, Stop, passing_looks, stop_for

_STOP_STEPS = 1.5  # that a robot loses when it stops to look
_LONGEST_LEG = 6.0  # camera reaches; work changes hands at waypoints, so lanes need some
_SAMPLED = 200  # cells, of which the farthest gets the next detour
_FAILURES = 20  # detours that turn out to be closed take as long to find as one that is not


@dataclass(frozen=True, eq=False)
class Route:
    """Never changes once it is made. Points are complex, in the map frame."""

    terrain: Terrain
    points: tuple[complex, ...]  # the first is where the robot's next action begins
    behind: complex  # it comes from this direction; the first point, if it may set off in any
    closed: bool = False  # a patrol's, which ends where it begins
    fixed: int = 1  # so many of the first points are settled, and no search changes them
    stops: Mapping[complex, Stop] = field(default_factory=dict)

    @cached_property
    def seconds(self) -> float:
        """What it takes to the end."""
        return self._total(self.terrain.seconds)

    @cached_property
    def cost(self) -> float:
        """The same, with the tolls for what is in the way."""
        return self._total(self.terrain.cost)

    @cached_property
    def legs(self) -> list[Cells]:
        """What each leg shows, with the turn at its end."""
        points = self.points
        return list(map(self.shows, points, points[1:], [*points[2:], points[-1]]))

    @cached_property
    def seen(self) -> Cells:
        """What all legs show."""
        return Cells.union(self.legs)

    @property
    def up_to_a_stop(self) -> tuple[complex, ...]:
        """The points as far as the first at which the robot stands."""
        stops = (k for k, point in enumerate(self.points, 1) if k > 1 and point in self.stops)
        return self.points[: next(stops, None)]

    def shows(self, start: complex, end: complex, onward: complex) -> Cells:
        """Return what one leg shows; `onward` is the point after it, or its end again."""
        terrain = self.terrain
        seen = terrain.sees(start, end)
        if end in self.stops:
            return seen | terrain.sweeps.stop(end, self.stops[end].yaw)
        if terrain.sweeps.turns and start != end != onward:
            return seen | terrain.sweeps.turn(start, end, onward)
        return seen

    def through(self, points: Sequence[complex]) -> Route:
        """Return the route through other points."""
        kept = distinct(points)
        if len(points) > 1 and points[0] == points[1] and points[0] in self.stops:
            kept.insert(0, kept[0])  # it is there already, and has yet to look
        return replace(self, points=tuple(kept))

    def spliced(self, after: int, run: Run) -> Route | None:
        """Return the route with a run after one of its points, unless no way leads there."""
        before, onward = self.points[: after + 1], self.points[after + 1 :]
        if onward and self.terrain.is_lane(before[-1], onward[0]):  # which must not be bent
            onward = self.points[after:]
        if self.closed and not onward:
            onward = self.points[:1]
        there = self.terrain.way(before[-1], run[0])
        back = self.terrain.way(run[-1], onward[0]) if onward else []
        if there is None or back is None:
            return None
        return self.through([*before, *there, *run[1:], *back, *onward[1:]])

    def going_on_as(self, draft: Route) -> Route:
        """Return the settled part of the route, and then a draft that may be some steps old."""
        settled = replace(self, stops={**self.stops, **draft.stops}).through(
            self.points[: self.fixed]
        )
        run = list(draft.points[draft.fixed : -1 if self.closed else None])
        return (settled.spliced(len(settled.points) - 1, run) if run else None) or self

    def filled(
        self, cells: Cells, spare: int = 0, most: float = math.inf, doubted: Cells | None = None
    ) -> Searching[tuple[Route, Cells]]:
        """Add detours until all but `spare` of some cells show; also return those that cannot.

        It stops to look at a cell that is `doubted`, as one is that it has had to go back for.
        No stop is ever taken out again, so this ends.
        """
        route, shut, doubted = self, Cells(), doubted or Cells()
        while most > 0 and len(missing := cells - route.seen - shut) > spare:
            numbers = missing.numbers()[:: len(missing) // _SAMPLED + 1]
            away = np.abs(np.subtract.outer(self.terrain.grid.points(numbers), route.points))
            cell = int(numbers[away.min(axis=1).round(6).argmax()])
            found = route.seeing(cell, cell in doubted)
            if isinstance(found, Cells):
                shut, most = shut | (found & missing), most - 1 / _FAILURES
            else:
                route, doubted, most = found, doubted | Cells(cell, 1), most - 1
            yield
        return route, shut

    def seeing(self, cell: int, by_stopping: bool) -> Route | Cells:
        """Return the route with the least detour that shows a cell, or else what is shut off."""
        terrain, route, alone = self.terrain, self, Cells(cell, 1)
        looks = {} if by_stopping else passing_looks(terrain, cell)
        if not looks:
            if (stop := stop_for(terrain, cell, self.stops)) is None:
                return alone
            looks = {terrain.grid.number(stop.point): [stop.point]}
            route = replace(self, stops={**self.stops, stop.point: stop})
        points = np.array(self.points[self.fixed - 1 :])
        cells = terrain.grid.numbers(points)
        cells[0] = terrain.entry(complex(points[0])) or cells[0]
        nearest = np.argsort(np.abs(points - terrain.grid.points(cell)).round(6), kind="stable")
        for flood in terrain.floods(list(looks), cells[nearest[:3]]):
            if np.isfinite(meters := flood.meters_to(cells)).any():
                break
        else:
            return alone | terrain.seen_only_from(flood.reached)
        # A way in and out by one end will do where the other end lies outside the window.
        through = meters[:-1] + meters[1:] - np.abs(np.diff(points))
        detours = np.minimum(through, 2 * np.minimum(meters[:-1], meters[1:]))
        lanes = [terrain.is_lane(*leg) for leg in pairwise(points.tolist())]
        detours = np.where(lanes, 2 * meters[:-1] + terrain.grid.cell, detours)
        at_the_end = math.inf if self.closed and len(detours) else meters[-1]
        after = int(np.append(detours, at_the_end).round(6).argmin())
        place = flood.back_from(cells[after + meters[after : after + 2].argmin()])[-1]
        longer = route.spliced(after + self.fixed - 1, looks[place])
        if longer is not None and cell in longer.seen:
            return longer
        return self.seeing(cell, by_stopping=True) if route is self else alone

    def mended(self) -> Route:
        """Return the route around what has come into its way, without the points that it takes."""
        terrain, points = self.terrain, [self.points[0]]
        for end in self.points[1:]:
            if terrain.cost(points[-1], end) == terrain.seconds(points[-1], end) < math.inf:
                points.append(end)
            elif not terrain.tolls_at(np.array([end]))[0] or end in (self.points[-1], *self.stops):
                points += terrain.way(points[-1], end) or []
        if self.closed and points[-1] != points[0]:
            points += terrain.way(points[-1], points[0]) or []
        return self.through(points)

    def pruned(self, wanted: Cells) -> Route:
        """Return the route without the stretches that show no wanted cell which the rest misses."""
        legs, points, terrain = self.legs, self.points, self.terrain
        earlier, useful = [*accumulate(legs, or_, initial=Cells())], []
        for k in reversed(range(len(legs))):
            if (wanted & legs[k]) - earlier[k]:
                useful.append(k)
                wanted -= legs[k]
        kept, at = [points[0]], 0
        for k in [*reversed(useful), len(legs)] if self.closed else reversed(useful):
            stretch = points[at + 1 : k + 1]
            way = terrain.way(points[at], points[k]) if len(stretch) > 1 else None
            if (
                way
                and self._takes(points[at], way) < self._takes(points[at], stretch) - terrain.period
            ):
                stretch = tuple(way)
            kept, at = [*kept, *stretch, *points[k + 1 : k + 2]], k + 1
        return self.through(kept)

    def settled_for(self, meters: float) -> Route:
        """Return the same route, with its first meters fixed."""
        least = 2 * self.terrain.grid.cell  # a shorter leg would slow the corner at its end
        for k, (start, end) in enumerate(pairwise(self.points), 1):
            length = abs(end - start)
            if end in self.stops or meters <= length <= max(meters, least) + least:
                return replace(self, fixed=k + 1)
            if length > meters:
                split = start + (end - start) * max(meters, least) / length
                return replace(
                    self, points=(*self.points[:k], split, *self.points[k:]), fixed=k + 1
                )
            meters -= length
        return replace(self, fixed=max(len(self.points) - self.closed, 1))

    def in_short_legs(self) -> Route:
        """Return the same route, with waypoints on the legs that are long."""
        longest, points = _LONGEST_LEG * self.terrain.map.spec.camera.reach, [self.points[0]]
        for start, end in pairwise(self.points):
            parts = math.ceil(abs(end - start) / longest)
            points += [*(start + (end - start) * k / parts for k in range(1, parts)), end]
        return self.through(points)

    def _total(self, leg: Callable[[complex, complex], float]) -> float:
        points, terrain = self.points, self.terrain
        stops = sum(point in self.stops for point in points[1:]) * _STOP_STEPS * terrain.period
        corners = sum(map(terrain.corner, (self.behind, *points), points, points[1:]))
        return sum(map(leg, points, points[1:])) + corners + stops

    def _takes(self, start: complex, way: Sequence[complex]) -> float:
        return sum(map(self.terrain.cost, [start, *way], way))
