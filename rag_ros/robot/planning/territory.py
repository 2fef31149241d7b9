"""The places that one robot must see: what it owns, and what it adopts from those who stop."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import Window
from rag_ros.messages.records import Briefing
from rag_ros.robot.planning.tasks import Monitoring, Task
from rag_ros.robot.routes.annealing import Goal
from rag_ros.robot.routes.drafts import past_the_horizon
from rag_ros.robot.routes.ownership import Ledger
from rag_ros.robot.routes.trades import Partner
from rag_ros.scenario.area import Mask

_PATIENCE = 3  # steps for which a teammate is absent before its places are adopted
_CONTESTED = 0.2  # of a neighbor's cells, past which its route is about to change


class Territory:
    """Call `update` at each step."""

    def __init__(self, task: Task) -> None:
        self._task, self._mission, self._patrols = task, task.mission, not task.ends
        self.ledger = Ledger(task.robot, task.mission.first_share)
        self.partners: list[Partner] = []  # the neighbors whose work is known
        self.coming = Cells()  # will show on the way that is settled
        self.shut_off = Cells()  # no way was found to see these
        self.awaits = False  # a teammate is absent, but not for long enough yet
        self.later = Cells()  # of a share that is too large for one route
        self._wanted, self._spare = Goal.of(task.mission, self.ledger.own)
        self._grown_at = 0  # the step in which it last got more
        self._absent: dict[int, int] = {}  # since which step
        self._look_ahead(complex(*task.mission.start_points[task.robot]))

    @property
    def goal(self) -> Goal:
        """What its route must show."""
        cells = self._wanted - self.coming - self.shut_off
        return Goal(cells - self.later, 0) if self.later else Goal(cells, self._spare)

    def update(self, briefing: Briefing) -> bool:
        """Take in what was seen, and what neighbors own; tell whether they have taken some."""
        ledger, ignored = self.ledger, {*briefing.restarted, *briefing.absent}
        for robot in briefing.restarted:
            ledger.take_back(robot)
        self.partners = [
            Partner.of(self._mission, plan.sender, plan.action.work)
            for plan in briefing.plans
            if plan.action.work and plan.sender not in ignored
        ]
        lost = [ledger.hear(each.robot, each.number, each.cells) for each in self.partners]
        self._absent = {j: self._absent.get(j, briefing.step) for j in briefing.absent}
        self.awaits = False
        self.review()
        self._look_ahead(complex(briefing.pose.x, briefing.pose.y))
        return any(lost)

    def review(self) -> None:
        """Let go of what has been seen."""
        self.ledger.own = self._unseen(self.ledger.own)
        self._wanted = self.wanted(self.ledger.own)

    def take(self, cells: Cells, step: int) -> None:
        """Claim some cells of a neighbor's."""
        self.ledger.take(cells, step)
        self._wanted, self._grown_at = self._wanted | cells, step

    def adopt(self, briefing: Briefing, patience: float = 0.0) -> None:
        """Take on what the nearest absent teammate has left; on patrol, only if it is near."""
        ledger, mission = self.ledger, self._mission
        here = complex(briefing.pose.x, briefing.pose.y)
        absent = [j for j in self._absent if j in ledger.handed or j not in ledger.adopted]
        absent.sort(key=lambda j: round(abs(complex(*mission.start_points[j]) - here), 3))
        for robot in absent:
            left = self._unseen(ledger.left_by(robot))
            if left and briefing.step < self._absent[robot] + max(patience, _PATIENCE):
                self.awaits = True
                break
            if not self._patrols or robot in ledger.handed or self._is_next_to(robot, left):
                ledger.adopt(robot)
                if left:
                    self._grown_at = briefing.step
                    self._spare += Goal.of(mission, left).spare
                    break
        self.review()

    def is_settled(self, partner: Partner) -> bool:
        """Tell whether a neighbor has let go of most that others have taken from it."""
        rank = partner.number, partner.robot
        taken = [each.cells for each in self.partners if (each.number, each.robot) > rank]
        contested = partner.cells & Cells.union([*taken, self.ledger.own])
        return len(contested) <= _CONTESTED * len(partner.cells)

    def overdue(self, steps: float) -> Cells:
        """Return the cells of a patrol that have been ours, and unseen, for some steps."""
        task = self._task
        if not isinstance(task, Monitoring) or task.step - self._grown_at <= steps:
            return Cells()
        return self._where(self.goal.cells, lambda window: task.ages(window) > steps)

    def wanted(self, cells: Cells) -> Cells:
        """Return those of some cells that their owner must plan for."""
        return self._where(cells, self._task.to_plan_for)

    def _is_next_to(self, robot: int, left: Cells) -> bool:
        """Tell whether our ground borders what a robot has left, or no start is nearer to its."""
        mission, own = self._mission, self.ledger.own
        meters = np.hypot(*(mission.start_points - mission.start_points[robot]).T).round(3)
        meters[list(self._absent)] = math.inf
        is_nearest = meters.argmin() == self._task.robot
        return bool(is_nearest or not own or left.touches(own, mission.grid.shape[1]))

    def _look_ahead(self, here: complex) -> None:
        """Move the horizon on once all before it is done."""
        cells = self._wanted - self.coming - self.shut_off
        if self._patrols or len(cells) <= self._spare:
            self.later = Cells()
        elif not (self.later and cells - self.later):
            self.later = past_the_horizon(self._task.map, cells, here)

    def _unseen(self, cells: Cells) -> Cells:
        return cells if self._patrols else self._where(cells, self._task.needs_photos)

    def _where(self, cells: Cells, test: Callable[[Window], Mask]) -> Cells:
        if not cells:
            return Cells()
        columns = self._mission.grid.shape[1]
        view = cells.view(columns)
        view.mask &= test(view.window)
        return Cells.of(view, columns)
