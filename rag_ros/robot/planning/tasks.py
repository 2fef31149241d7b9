"""What each place is worth to a robot, given what it remembers."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View
from rag_ros.maps.footprints import EVERYWHERE, Strength, Window, regrowth
from rag_ros.maps.outlines import Outlines
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import Briefing, Neighbor
from rag_ros.robot.planning.memory import BadShareError, SeenMap
from rag_ros.robot.planning.standoffs import Headway
from rag_ros.scenario.area import Mask
from rag_ros.scenario.geometry import Pose

_OLDEST = 0.85  # of the greatest age among a robot's overdue places
_STALE = 0.3  # of the greatest age: older places are worth a trip
_STEPS_TO_A_SHARE = 3  # from a neighbor's view to its word that a photo of it is stored


class Task:
    """The paper's task, `memory: none`: every place is always worth its priority."""

    remembers = False
    ends = False
    urgent = False  # the wanted places matter more than any gain

    def __init__(self, own: RobotMap) -> None:
        """Start the task for one robot."""
        self.mission, self.robot = own.mission, own.robot
        self.map = own  # the planner keeps it up to date
        self.bad_shares = 0
        self.step = 0
        self._briefing: Briefing | None = None
        self.outlines = self._barring = Outlines(own.mission, own.robot)

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        self.step, self._briefing = briefing.step, briefing
        self.outlines = Outlines(self.mission, self.robot, briefing.outlines)
        barring = {(each.x, each.y) for each in briefing.keepouts}
        points = [at for at in briefing.outlines if (at.x, at.y) in barring]
        self._barring = Outlines(self.mission, self.robot, points)
        return True

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the worth of a square meter in each cell."""
        return self.mission.weights[window]

    def to_plan_for(self, window: Window) -> Mask:
        """Tell which cells a route must show, if the robot owns them."""
        cells = self.outlines.take_out(self.needs_photos(window).copy(), window)
        if self._briefing and self.outlines.under:  # or it would circle a crate for its inside
            pose, under = self._briefing.pose, self.outlines.under.view(self.mission.grid.shape[1])
            cells &= ~(self.outlines.enclosed(pose, window) & _union([under], window, cells.shape))
            if self._barring:  # what lies behind a thing in doubt is worth another look
                cells &= ~self._barring.enclosed(pose, window)
        return cells

    def wanted(self, window: Window) -> Mask:
        """Tell which cells a robot with nothing to gain should head for."""
        coverable = self.mission.coverable[window]
        return np.asarray(coverable > _union(self._views_now(), window, coverable.shape))

    def covered(self) -> float:
        """Return the share of the area that is known to have been seen; NaN with no memory."""
        return math.nan

    def written_off(self) -> float:
        """Return the share of the area that counts as seen only because this robot gave it up."""
        return 0.0

    def known(self) -> NDArray[Any]:
        """Return how far each cell counts as covered, from 0 to 1."""
        views = [] if self._briefing is None else self._views_now()
        return _union(views, EVERYWHERE, self.mission.grid.shape)

    def needs_photos(self, window: Window) -> Mask:
        """Tell which cells a frame is worth keeping for."""
        return self.mission.coverable[window]

    def awaits_views(self) -> bool:
        """Tell whether some cell is not wanted only because it is about to be seen."""
        return False

    def write_off(self, row: int, column: int) -> None:
        """Stop wanting a cell that stayed out of view even from its viewpoint."""

    def write_off_view(self, pose: Pose) -> None:
        """Stop wanting what the robot plans to see from a pose."""

    def put_off(self) -> None:
        """Note that there is no way to any of the wanted cells."""

    def share(self, peer: int, x: float, y: float, budget: int, lossy: bool) -> bytes:
        """Return at most `budget` bytes of memory for a peer at `x`, `y`."""
        return b""

    def forget_peer(self, peer: int) -> None:
        """Note that `peer` has lost its memory."""

    def _views_now(self) -> list[View]:
        """Return the robot's own view, then its in-neighbors'."""
        assert self._briefing is not None
        poses = [(self.robot, self._briefing.pose)]
        poses += [(neighbor.robot, neighbor.pose) for neighbor in self._briefing.neighbors]
        return [self.outlines.seen([pose], self.mission.robots[i].camera) for i, pose in poses]


class Covering(Task):
    """`memory: cumulative`: a place is worth its priority until someone has seen it."""

    remembers = True
    ends = True

    def __init__(self, own: RobotMap) -> None:
        """Start with nothing seen."""
        super().__init__(own)
        mission = own.mission
        self._memory = SeenMap(mission.grid.shape, timed=not self.ends)
        self._cells_to_cover = int(np.count_nonzero(mission.coverable))
        self._written_off: set[tuple[int, int]] = set()
        self._coming: list[View] = []  # not wanted, though not yet seen
        self._awaiting_shares: deque[list[View]] = deque(maxlen=_STEPS_TO_A_SHARE)
        self._headways: dict[int, Headway] = {}  # of the neighbors

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        super().update(briefing)
        mission, self._coming = self.mission, []
        views = self._sweep(mission.looks(self.robot, briefing))
        pending = self._sweep(briefing.pending)
        useful = any((self.wanted(view.window) & view.mask).any() for view in views + pending)
        self._coming = pending
        if briefing.speed and not (briefing.camera_down or mission.plans_routes(self.robot)):
            self._coming.append(self.outlines.seen(_settled_way(briefing), self.map.spec.camera))
        # A neighbor's camera may be dead, or its view blocked. Then only its shares tell.
        planning, likely = {plan.sender for plan in briefing.plans if plan.action.camera.reach}, []
        for each in briefing.neighbors:
            robot = mission.robots[each.robot]
            if not (robot.takes_photos or (each.has_lidar and robot.share_bytes)):
                views.append(self.outlines.seen([each.pose], robot.camera))
            elif each.robot in planning and self._has_moved(each):
                likely.append(self.outlines.seen([each.pose], robot.camera))
        self._awaiting_shares.append(likely)
        self._coming += [view for step in self._awaiting_shares for view in step]
        for share in briefing.shares:
            try:
                self._merge(share.data, share.step)
            except BadShareError:
                self.bad_shares += 1
        for view in views:
            self._memory.mark(view, briefing.step)
            self._written_off -= {cell for cell in self._written_off if view.sees(*cell)}
        return useful

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the worth of a square meter in each cell."""
        return np.asarray(self.mission.weights[window] * ~self._memory[window])

    def to_plan_for(self, window: Window) -> Mask:
        """Tell which cells a route must show, if the robot owns them."""
        cells = super().to_plan_for(window)
        return self._without_coming(cells, window) if self.ends else cells

    def wanted(self, window: Window) -> Mask:
        """Tell which cells a robot with nothing to gain should head for."""
        wanted = self.mission.coverable[window] > self._memory[window]
        return self.outlines.take_out(self._without_coming(wanted, window), window)

    def covered(self) -> float:
        """Return the share of the area that is known to have been seen.

        Cells at the edge of what is left may be seen only in part, so they count half, unless
        they are so coarse that the footprint is trimmed already.
        """
        window, camera = self._memory.extent(), self.map.spec.camera
        coverable = self.mission.coverable[window]
        seen = coverable & (self._memory[window] > 0)
        if self.mission.grid.counted(camera) != camera:
            return float(np.count_nonzero(seen) / self._cells_to_cover)
        left = np.pad(coverable > seen, 1)
        edge = seen & (left[:-2, 1:-1] | left[2:, 1:-1] | left[1:-1, :-2] | left[1:-1, 2:])
        return float((np.count_nonzero(seen) - np.count_nonzero(edge) / 2) / self._cells_to_cover)

    def known(self) -> NDArray[Any]:
        """Return how far each cell counts as covered, from 0 to 1."""
        return np.asarray(self._memory[EVERYWHERE] > 0)

    def needs_photos(self, window: Window) -> Mask:
        """Tell which cells a frame is worth keeping for."""
        coverable = self.mission.coverable[window]
        return coverable > self._memory[window] if self.ends else coverable

    def awaits_views(self) -> bool:
        """Tell whether some cell is not wanted only because it is about to be seen."""
        return any((self.needs_photos(view.window) & view.mask).any() for view in self._coming)

    def write_off(self, row: int, column: int) -> None:
        """Stop wanting a cell that stayed out of view even from its viewpoint."""
        self._write_off(View(row, column, np.ones((1, 1), bool)))

    def write_off_view(self, pose: Pose) -> None:
        """Stop wanting what the robot plans to see from a pose."""
        self._write_off(self.outlines.seen([pose], self.map.spec.camera))

    def written_off(self) -> float:
        """Return the share of the area that counts as seen only because this robot gave it up."""
        return len(self._written_off) / self._cells_to_cover

    def share(self, peer: int, x: float, y: float, budget: int, lossy: bool) -> bytes:
        """Return at most `budget` bytes of memory for a peer at `x`, `y`."""
        return self._memory.tiles_for(
            peer, self.mission.grid.locate(x, y), budget, 6 if lossy else 1
        )

    def forget_peer(self, peer: int) -> None:
        """Note that `peer` has lost its memory."""
        self._memory.forget_peer(peer)

    def _has_moved(self, neighbor: Neighbor) -> bool:
        """Tell whether a neighbor's view is new. What an old one has not brought, it never will."""
        headway = self._headways.setdefault(neighbor.robot, Headway(self.mission.grid.cell))
        headway.update(neighbor.pose)
        return headway.still <= 1

    def _write_off(self, view: View) -> None:
        unseen = self.mission.coverable[view.window] & (self._memory[view.window] == 0)
        rows, columns = np.nonzero(view.mask & unseen)
        self._written_off.update(zip(rows + view.row, columns + view.col, strict=True))
        self._memory.mark(view, self.step)

    def _sweep(self, poses: Sequence[Pose]) -> list[View]:
        """Return all that the robot sees from some poses as one view, or as none."""
        return [self.outlines.seen(poses)] if poses else []

    def _without_coming(self, cells: NDArray[Any], window: Window) -> NDArray[Any]:
        if self._coming:
            cells[_union(self._coming, window, cells.shape)] = 0
        return cells

    def _merge(self, data: bytes, step: int) -> None:
        self._memory.merge(data, step)


class Monitoring(Covering):
    """`memory: fading`: a place's worth grows back in the `fade_steps` after each look."""

    ends = False

    def __init__(self, own: RobotMap) -> None:
        """Start with nothing seen."""
        super().__init__(own)
        self._fade_steps = own.mission.scenario.fade_steps
        # Both stay empty for a robot that plans routes.
        self._wanted: Mask | None = None
        self._put_off_at = SeenMap(own.mission.grid.shape, timed=True)

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        useful = super().update(briefing)
        if self.mission.plans_routes(self.robot):
            return True
        visible = self.outlines.take_out(self.map.viewpoints >= 0, EVERYWHERE)
        ages = (self.step - self._tried_at(EVERYWHERE)) * visible
        # Greed passes over small forgotten corners, so those that are ours come first.
        overdue = ages * self._nearest_to_us(ages >= self._fade_steps, briefing)
        self.urgent = bool(overdue.any())
        self._wanted = (
            overdue > _OLDEST * overdue.max() if self.urgent else ages > _STALE * ages.max()
        )
        return useful

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the worth of a square meter in each cell."""
        return np.asarray(self.mission.weights[window] * self._regrowth(window))

    def wanted(self, window: Window) -> Mask:
        """Tell which cells a robot with nothing to gain should head for."""
        wanted = self.map.viewpoints[window] >= 0 if self._wanted is None else self._wanted[window]
        return np.asarray(wanted & (self.ages(window) > 0))

    def ages(self, window: Window) -> NDArray[np.int32]:
        """Return the steps since each cell was last seen, or the present step if it never was."""
        return np.asarray(self.step - self._memory[window])

    def known(self) -> NDArray[Any]:
        """Return how far each cell counts as covered, from 0 to 1."""
        return 1 - regrowth(self._memory[EVERYWHERE], self.step, self._fade_steps)

    def put_off(self) -> None:
        """Leave what an obstacle shuts in for a round, or its age would hold up all the rest."""
        if self.outlines and self._wanted is not None:
            self._put_off_at.mark(View(0, 0, self._wanted), self.step)

    def _nearest_to_us(self, cells: Mask, briefing: Briefing) -> Mask:
        rows, columns = np.nonzero(cells)
        x, y = self.mission.grid.center(rows, columns)
        ours = np.hypot(x - briefing.pose.x, y - briefing.pose.y)
        for neighbor in briefing.neighbors:
            theirs = np.hypot(x - neighbor.pose.x, y - neighbor.pose.y) < ours
            cells[rows[theirs], columns[theirs]] = False
        return cells

    def _regrowth(self, window: Window) -> NDArray[np.float64]:
        return regrowth(self._tried_at(window), self.step, self._fade_steps)

    def _tried_at(self, window: Window) -> NDArray[np.int32]:
        return np.asarray(np.maximum(self._memory[window], self._put_off_at[window]))


def _settled_way(briefing: Briefing) -> list[Pose]:
    """Return some poses on the way to where the robot's actions begin."""
    pose, start = briefing.pose, briefing.start or briefing.pose
    dx, dy = start.x - pose.x, start.y - pose.y
    return [Pose(pose.x + part * dx, pose.y + part * dy, start.yaw) for part in (0.33, 0.67, 1.0)]


def _union(views: Sequence[View], window: Window, shape: tuple[int, ...]) -> Mask:
    """Return the cells of a window that any of the views holds."""
    canvas = np.zeros(shape, np.uint8)
    for view in views:
        footprint = Strength(view.row, view.col, view.mask.view(np.uint8))
        footprint.paint(canvas, window[0].start, window[1].start)
    return canvas.view(bool)
