"""What each place is worth to a robot, given what it remembers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View
from rag_ros.maps.fading import regrowth
from rag_ros.maps.footprints import Strength, Window
from rag_ros.maps.world import World
from rag_ros.model.area import Mask
from rag_ros.model.messages import Briefing, Pose
from rag_ros.robot.planning.memory import BadShareError, SeenMap

_SLIVERS = 0.7  # how steeply a cell's appeal rises as less is left around it
_LEFTOVER = 0.3  # the least appeal of a lone patch, however small, in squares of one swath
_RIM = 2.0
_OLDEST = 0.85  # of the greatest age among a robot's overdue places
_STALE = 0.3  # of the greatest age: older places are worth a trip


class Task:
    """The paper's task, `memory: none`: every place is always worth its priority."""

    remembers = False
    ends = False
    urgent = False  # the wanted places matter more than any gain

    def __init__(self, world: World, robot: int) -> None:
        """Start the task for one robot."""
        self.world, self.robot = world, robot
        self.bad_shares = 0
        self.step = 0
        self._briefing: Briefing | None = None

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        self.step, self._briefing = briefing.step, briefing
        return True

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the worth of a square meter in each cell."""
        return self.world.weights[window]

    def appeal(self, window: Window) -> NDArray[np.float64]:
        """Return what paths are valued by."""
        return self.worth(window)

    def wanted(self, window: Window) -> Mask:
        """Tell which cells a robot with nothing to gain should head for."""
        coverable = self.world.coverable[window]
        in_view = np.zeros(coverable.shape, np.uint8)
        for view in self._views_now():
            footprint = Strength(view.row, view.col, view.mask.view(np.uint8))
            footprint.paint(in_view, window[0].start, window[1].start)
        return np.asarray(coverable > in_view)

    def write_off(self, row: int, column: int) -> None:
        """Stop wanting a cell that stayed out of view even from its viewpoint."""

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
        return [self.world.view(pose, self.world.robots[i].camera) for i, pose in poses]


class Covering(Task):
    """`memory: cumulative`: a place is worth its priority until someone has seen it."""

    remembers = True
    ends = True

    def __init__(self, world: World, robot: int) -> None:
        """Start with nothing seen."""
        super().__init__(world, robot)
        self._memory = SeenMap(world.grid.shape, timed=not self.ends)
        self._coming: View | None = None
        self._bonus: NDArray[np.float64] | None = None

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        super().update(briefing)
        views, self._bonus = self._views_now(), None
        if briefing.trail:
            camera = self.world.robots[self.robot].camera
            views[0] = self.world.optics.sweep([*briefing.trail, briefing.pose], camera)
        self._coming = None
        useful = bool((self.wanted(views[0].window) & views[0].mask).any())
        if briefing.speed and briefing.start is not None:
            self._coming = self._sweep_to(briefing.pose, briefing.start)
        for share in briefing.shares:
            try:
                self._merge(share.data, share.step)
            except BadShareError:
                self.bad_shares += 1
        for view in views:
            self._memory.mark(view, briefing.step)
        return useful

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the worth of a square meter in each cell."""
        return np.asarray(self.world.weights[window] * ~self._memory.seen[window])

    def appeal(self, window: Window) -> NDArray[np.float64]:
        """Return what paths are valued by: the worth, and more where slivers would be left."""
        worth = self._without_coming(self.worth(window), window)
        if not self.ends:
            return worth
        if self._bonus is None:
            self._bonus = self._sliver_bonus()
        stride = self.world.lattice(self.robot).stride
        rows, columns = (
            np.arange(*s.indices(n)) // stride
            for s, n in zip(window, self.world.grid.shape, strict=True)
        )
        # All must be seen in the end, so priorities should order the lanes and not break them up.
        return np.asarray(np.sqrt(worth) * self._bonus[rows][:, columns])

    def wanted(self, window: Window) -> Mask:
        """Tell which cells a robot with nothing to gain should head for."""
        wanted = self.world.coverable[window] > self._memory.seen[window]
        return self._without_coming(wanted, window)

    def write_off(self, row: int, column: int) -> None:
        """Stop wanting a cell that stayed out of view even from its viewpoint."""
        self._memory.mark(View(row, column, np.ones((1, 1), bool)), self.step)

    def share(self, peer: int, x: float, y: float, budget: int, lossy: bool) -> bytes:
        """Return at most `budget` bytes of memory for a peer at `x`, `y`."""
        return self._memory.tiles_for(peer, self.world.grid.locate(x, y), budget, 6 if lossy else 1)

    def forget_peer(self, peer: int) -> None:
        """Note that `peer` has lost its memory."""
        self._memory.forget_peer(peer)

    def _sweep_to(self, pose: Pose, start: Pose) -> View:
        """Return about what the robot will see on the settled way to where its actions begin."""
        parts = (0.33, 0.67, 1.0)
        dx, dy = start.x - pose.x, start.y - pose.y
        poses = [Pose(pose.x + part * dx, pose.y + part * dy, start.yaw) for part in parts]
        return self.world.optics.sweep(poses, self.world.robots[self.robot].camera)

    def _without_coming(self, cells: NDArray[Any], window: Window) -> NDArray[Any]:
        if self._coming is not None:
            coming = np.zeros(cells.shape, np.uint8)
            view = self._coming
            Strength(view.row, view.col, view.mask.view(np.uint8)).paint(
                coming, window[0].start, window[1].start
            )
            cells[coming.view(bool)] = 0
        return cells

    def _sliver_bonus(self) -> NDArray[np.float64]:
        """Return a factor for each of the lattice's samples: more, the less is left around it.

        Coming back for a sliver takes as long as for a whole patch. The rim of the area counts
        more as well, as that is where turns leave them.
        """
        from scipy.ndimage import minimum_filter, uniform_filter

        lattice = self.world.lattice(self.robot)
        left, stride = self.world.coverable > self._memory.seen, lattice.stride
        for axis in (0, 1):
            left = np.add.reduceat(left, np.arange(0, left.shape[axis], stride), axis, np.float32)
        side = 2 * int(lattice.swath / 2 / self.world.grid.cell / stride) + 1
        density = uniform_filter(left / stride**2, side, mode="constant").astype(float)
        density = np.maximum(density, 1 / (side * stride) ** 2)
        bonus = np.maximum(density**-_SLIVERS, _LEFTOVER / density)
        if lattice.has_lanes:
            rim = ~minimum_filter(lattice.samples(self.world.coverable), side // 2, mode="constant")
            bonus[rim] *= _RIM
        # Rounded, so that every machine computes the same gains.
        return np.asarray(np.round(16 * bonus) / 16)

    def _merge(self, data: bytes, step: int) -> None:
        self._memory.merge(data, step)


class Monitoring(Covering):
    """`memory: fading`: a place's worth grows back in the `fade_steps` after each look."""

    ends = False

    def __init__(self, world: World, robot: int) -> None:
        """Start with nothing seen."""
        super().__init__(world, robot)
        self._fade_steps = world.scenario.fade_steps
        self._visible: Mask = world.viewpoints[robot] >= 0
        self._wanted = self._visible

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        useful = super().update(briefing)
        ages = (self.step - self._memory.seen) * self._visible
        # Greed passes over small forgotten corners, so those that are ours come first.
        overdue = ages * self._nearest_to_us(ages >= self._fade_steps, briefing)
        self.urgent = bool(overdue.any())
        self._wanted = (
            overdue > _OLDEST * overdue.max() if self.urgent else ages > _STALE * ages.max()
        )
        return useful

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the worth of a square meter in each cell."""
        return np.asarray(self.world.weights[window] * self._regrowth(window))

    def wanted(self, window: Window) -> Mask:
        """Tell which cells a robot with nothing to gain should head for."""
        return np.asarray(self._wanted[window] & (self._memory.seen[window] < self.step))

    def _nearest_to_us(self, cells: Mask, briefing: Briefing) -> Mask:
        rows, columns = np.nonzero(cells)
        x, y = self.world.grid.center(rows, columns)
        ours = np.hypot(x - briefing.pose.x, y - briefing.pose.y)
        for neighbor in briefing.neighbors:
            theirs = np.hypot(x - neighbor.pose.x, y - neighbor.pose.y) < ours
            cells[rows[theirs], columns[theirs]] = False
        return cells

    def _regrowth(self, window: Window) -> NDArray[np.float64]:
        return regrowth(self._memory.seen[window], self.step, self._fade_steps)
