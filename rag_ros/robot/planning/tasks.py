"""What each place is worth to a robot, given what it remembers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View
from rag_ros.maps.fading import regrowth
from rag_ros.maps.footprints import Strength, Window
from rag_ros.maps.world import World
from rag_ros.model.area import Mask
from rag_ros.model.messages import Briefing
from rag_ros.robot.planning.memory import BadShareError, SeenMap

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

    def update(self, briefing: Briefing) -> bool:
        """Take in a new step; tell whether the robot's own view was worth anything."""
        super().update(briefing)
        views = self._views_now()
        useful = bool((self.wanted(views[0].window) & views[0].mask).any())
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

    def wanted(self, window: Window) -> Mask:
        """Tell which cells a robot with nothing to gain should head for."""
        return np.asarray(self.world.coverable[window] > self._memory.seen[window])

    def write_off(self, row: int, column: int) -> None:
        """Stop wanting a cell that stayed out of view even from its viewpoint."""
        self._memory.mark(View(row, column, np.ones((1, 1), bool)), self.step)

    def share(self, peer: int, x: float, y: float, budget: int, lossy: bool) -> bytes:
        """Return at most `budget` bytes of memory for a peer at `x`, `y`."""
        return self._memory.tiles_for(peer, self.world.grid.locate(x, y), budget, 6 if lossy else 1)

    def forget_peer(self, peer: int) -> None:
        """Note that `peer` has lost its memory."""
        self._memory.forget_peer(peer)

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
