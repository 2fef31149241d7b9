"""Who owns which places, as far as one robot knows.

Work only ever changes hands by being taken. A robot tells its neighbors what it owns, under a
number that rises each time it takes something. It lets go of a place only when it hears a higher
number claim it, and notes to whom. So a lost message leaves a place with two owners, never with
none. The notes lead from a place's first owner to its present one, and whoever holds the last
note before a robot that has stopped, or has restarted and so forgotten, takes the place back.
"""

from __future__ import annotations

from collections.abc import Callable

from rag_ros.maps.cells import Cells


class Ledger:
    """One run of one robot. `pytest -s test/robot/routes/test_ownership.py` checks its model."""

    def __init__(self, robot: int, first_share: Callable[[int], Cells]) -> None:
        """Begin with the robot's part of the first division."""
        self.own, self.number = first_share(robot), 0
        self.handed: dict[int, Cells] = {}  # by the robot that took them
        self.adopted = {robot}  # whose first shares it has taken on
        self._robot, self._first_share = robot, first_share

    def take(self, cells: Cells, step: int) -> None:
        """Claim some cells of a neighbor's."""
        self.own, self.number = self.own | cells, step

    def hear(self, robot: int, number: int, cells: Cells) -> Cells:
        """Take in what a neighbor owns, and return what we let go of."""
        lost = self.own & cells if (number, robot) > (self.number, self._robot) else Cells()
        if lost:
            self.own, self.handed[robot] = self.own - lost, self.handed.get(robot, Cells()) | lost
        return lost

    def left_by(self, robot: int) -> Cells:
        """Return what we must see to if a robot stops working."""
        handed = self.handed.get(robot, Cells())
        return handed if robot in self.adopted else handed | self._first_share(robot)

    def adopt(self, robot: int) -> None:
        """Take on what a robot has left."""
        self.own |= self.left_by(robot)
        self.handed.pop(robot, None)
        self.adopted.add(robot)

    def take_back(self, robot: int) -> None:
        """Note that a robot has restarted, and knows of no more than its first share."""
        self.own |= self.handed.pop(robot, Cells())
