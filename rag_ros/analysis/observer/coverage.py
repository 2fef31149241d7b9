"""What a team has seen so far, and how long places go unseen.

Robots count whole cells. `Coverage` counts as they do, and holds that to the area that the cameras
really swept. `PhotoCoverage` reports instead what the mosaic of the photos will show.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.analysis.observer.sight import Sight
from rag_ros.analysis.observer.swept import SweptArea
from rag_ros.maps.cameras import View
from rag_ros.maps.footprints import regrowth
from rag_ros.maps.mission import Mission
from rag_ros.maps.unreachable import split
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Camera, Pose

Looks = Sequence[tuple[int, Pose]]  # each a robot, and a pose from which its view counts

_ROUNDING = 1.015  # the most by which whole cells may overstate the swept area
_BLOCKED_PIECES = 5


def start_coverage(sight: Sight, starts: Looks, *, simulated: bool) -> Coverage:
    """Begin to measure a run, from the views at its start."""
    scenario = sight.mission.scenario
    if scenario.takes_photos and scenario.exact_coverage:
        return PhotoCoverage(sight, starts, simulated)
    return Coverage(sight, starts)


class Coverage:
    """The cells that have been seen, and those that things have hidden."""

    def __init__(self, sight: Sight, starts: Looks) -> None:
        self.sight = sight  # in the last step
        self._mission = mission = sight.mission
        self._forgets = mission.scenario.memory == "none"
        self._cells = int(mission.coverable.sum())
        self.hidden = np.zeros(mission.grid.shape, bool)  # at some time, from a camera within reach
        self._swept = SweptArea(mission) if mission.scenario.exact_coverage else None
        self._solid, self._solid_share = np.zeros(mission.grid.shape, bool), 0.0
        if self._swept and (fixed := [each for each, _ in sight.obstacles if each.is_fixed]):
            self._solid, self._solid_share = self._swept.inside(fixed)
        starts = self.without_photos(starts)
        self._in_view = self.look(starts)
        self.visits = Visits(mission.coverable, self._in_view)
        self._measure(starts)

    @property
    def covered(self) -> Mask:
        """The cells seen so far; with `memory: none`, those in view now."""
        return self._in_view if self._forgets else self.visits.last_seen > 0

    @property
    def shown(self) -> Mask:
        """Those of them to draw as seen."""
        return self.covered

    @property
    def never_seen(self) -> Mask:
        """The cells to cover that were in no view."""
        return np.asarray(self._mission.coverable & (self.visits.last_seen == 0))

    def staleness(self) -> NDArray[Any]:
        """Return for each cell how much it needs a look in the next step, from 0 to 1."""
        scenario, visits = self._mission.scenario, self.visits
        if scenario.memory == "fading":
            return np.asarray(regrowth(visits.last_seen, visits.now, scenario.fade_steps))
        return ~self.shown

    def add(self, sight: Sight, ends: Looks, on_the_way: Looks, photos: Looks) -> None:
        """Count a step: where robots ended it, where they passed, and where they took photos."""
        self.sight = sight
        last = [*self.without_photos(ends), *dict(photos).items()]  # each robot's last photo
        earlier = [*self.without_photos(on_the_way), *(() if self._forgets else photos)]
        self._in_view = self.look(last)
        self.visits.add(self._in_view | self.look(earlier) if earlier else self._in_view)
        self._measure(last + earlier)

    def without_photos(self, looks: Looks) -> Looks:
        """Leave out the looks of the robots whose photos alone count."""
        return [look for look in looks if not self._mission.robots[look[0]].takes_photos]

    def look(self, looks: Looks) -> Mask:
        """Return the cells to cover that are in some views, and note those hidden from them."""
        mission = self._mission
        in_view = np.zeros(mission.grid.shape, bool)
        for robot, pose in looks:
            view = mission.view(pose, mission.credited[robot])
            seen = self.sight.shade(robot, view, pose)
            in_view[view.window] |= seen.mask
            if seen is not view:
                self.hidden[view.window] |= view.mask > seen.mask
        in_view &= mission.coverable
        return in_view

    def views_to_draw(self, ways: dict[int, Sequence[Pose]]) -> list[tuple[int, View]]:
        """Return what robots came to cover in the last step, given the poses that they count."""
        return [(robot, self.sight.seen(robot, way)) for robot, way in ways.items() if way]

    def blocked_summary(self, blocked: Mask) -> dict[str, Any]:
        """Return the summary's keys, given the cells left unseen for what was in the way."""
        grid = self._mission.grid
        if not (blocked.any() or self._solid_share):
            return {}
        shares = blocked * (grid.ground_shares if self._swept else 1.0)
        if self._swept and not self._forgets:  # an obstacle's edge cuts through cells
            shares[self._solid] = self._swept.missing(self._solid)

        def area(cells: Mask) -> float:
            return round(float(shares[cells].sum(dtype=float)) * grid.cell**2, 3)

        places = [
            {"area": area(cells), "at": [round(float(at), 2) for at in grid.center(row, column)]}
            for cells, row, column in split(shares > 0, _BLOCKED_PIECES)
        ]
        return {"blocked_area": area(shares > 0), "blocked_places": places} if places else {}

    def _measure(self, looks: Looks) -> None:
        """Set `progress`, the share as robots count it, and `share`, the one to report."""
        share = int(np.count_nonzero(self.covered)) / self._cells
        if swept := self._swept:
            if self._forgets:
                swept.clear()
            by_robot: dict[int, list[Pose]] = {}
            for robot, pose in dict.fromkeys(looks):
                by_robot.setdefault(robot, []).append(pose)
            for robot, poses in by_robot.items():
                swept.add(robot, poses, self.sight)
            # Where cells are coarse, robots count fewer than they have really seen.
            share = min(max(share, swept.share), _ROUNDING * swept.share, 1 - self._solid_share)
        self.progress = self.share = share


class PhotoCoverage(Coverage):
    """Robots count only the middle of each photo, and no gap that is narrower than a cell.

    A mosaic has the whole photos, and those gaps too.
    """

    def __init__(self, sight: Sight, starts: Looks, simulated: bool) -> None:
        mission = sight.mission
        self._photos = SweptArea(mission)
        self._footprints = {
            i: _photo_footprint(mission, i, simulated)
            for i, robot in enumerate(mission.robots)
            if robot.takes_photos
        }
        super().__init__(sight, starts)

    @property
    def shown(self) -> Mask:
        """The cells in which the photos leave no gap."""
        return self._photos.whole & self._mission.coverable

    def views_to_draw(self, ways: dict[int, Sequence[Pose]]) -> list[tuple[int, View]]:
        """Draw photos as they are, and not as their robots count them."""
        others = {i: way for i, way in ways.items() if i not in self._footprints}
        return super().views_to_draw(others) + self._new_views

    def _measure(self, looks: Looks) -> None:
        super()._measure(looks)
        if self._forgets:
            self._photos.clear()
        self._new_views: list[tuple[int, View]] = []
        for robot, pose in dict.fromkeys(looks):
            if robot in self._footprints:
                view = self._photos.add_photo(robot, pose, self.sight, *self._footprints[robot])
                self._new_views.append((robot, view))
            else:
                self._photos.add(robot, [pose], self.sight)
        self.share = self._photos.share
        # Slivers between the photos' middles are no gaps if their rims show them.
        counted = min(int(np.count_nonzero(self.covered)) / self._cells, 1 - self._solid_share)
        self.progress = max(self.progress, min(counted, _ROUNDING * self.share))


def _photo_footprint(mission: Mission, index: int, simulated: bool) -> tuple[Camera, float]:
    """Return the ground that a photo shows, and how far ahead of the robot that begins.

    A simulated camera's lens is known. Of a real one's photo, only the middle is certain.
    """
    from rag_ros.photos import geometry  # which loads scipy

    robot = mission.scenario.robots[index]
    camera = robot.camera if simulated else mission.credited[index]
    if geometry.looks_ahead(robot):  # a level camera does not see the floor at its feet
        lens = geometry.usual_lens(robot, 640)
        return camera, geometry.usual_height(robot) * lens.fy / (lens.height / 2)
    if simulated:
        width, length = geometry.footprint_bounds(robot)
        camera = Camera("rectangle", length=length, width=width, over_walls=camera.over_walls)
    return camera, -np.inf


class Visits:
    """The gaps between looks at each cell, in steps.

    The wait for the first look and the wait since the last count as gaps too. Otherwise a team
    that never came back would score best.
    """

    def __init__(self, coverable: Mask, in_view: Mask) -> None:
        """Start from the view before the first step."""
        self.last_seen = in_view.astype(np.int32)  # 1 at the start, 0 for never
        self._coverable = coverable
        self.now = 1
        self._gaps = self._total = self._squares = self._worst = 0

    def add(self, in_view: Mask) -> None:
        """Count the view after the next step."""
        self.now += 1
        self._gaps, self._total, self._squares, self._worst = self._with_gaps_of(in_view, 0)
        self.last_seen[in_view] = self.now

    def summary(self) -> dict[str, float]:
        """Return the mean and worst gap, and the mean time since a place was last seen."""
        gaps, total, squares, worst = self._with_gaps_of(self._coverable, 1)
        cell_steps = int(self._coverable.sum()) * max(self.now - 1, 1)
        return {
            "mean": total / max(gaps, 1),
            "worst": worst,
            "mean_age": (squares - total) / 2 / cell_steps,
        }

    def _with_gaps_of(self, cells: Mask, extra: int) -> tuple[int, int, int, int]:
        gaps = (self.now + extra - np.maximum(self.last_seen[cells], 1)).astype(np.int64)
        gaps = gaps[gaps > 1]
        return (
            self._gaps + len(gaps),
            self._total + int(gaps.sum()),
            self._squares + int((gaps * gaps).sum()),
            max(self._worst, int(gaps.max(initial=0))),
        )
