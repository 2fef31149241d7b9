"""For a robot that makes straight moves: the way to the nearest place that it wants."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import EVERYWHERE, Window
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import Briefing
from rag_ros.robot.planning.standoffs import Obstruction
from rag_ros.robot.planning.tasks import Task
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.terrain import Terrain
from rag_ros.robot.routes.viewpoints import Stop, stop_for

_NEAR = 6.0  # camera reaches within which it looks first


class Destinations:
    """It keeps to one place until that is seen, or the nearest would change with every wall."""

    def __init__(self, own: RobotMap, task: Task) -> None:
        self.exhausted = False  # it has come to rest, and knows of no place that it can reach
        self.seconds_left, self.idle = 0.0, False  # the former on its way to that place
        self._terrain, self._task, self._grid = Terrain(own), task, own.mission.grid
        self._target: int | None = None

    @property
    def left(self) -> Cells:
        """The cells that it could see on the map, and that nobody has."""
        left = self._task.needs_photos(EVERYWHERE) & (self._terrain.map.viewpoints >= 0)
        return Cells.numbered(np.flatnonzero(left))

    def drive_on(self, own: RobotMap) -> None:
        """Go on with another map."""
        self._terrain = Terrain(own)

    def way(
        self, briefing: Briefing, obstruction: Obstruction
    ) -> tuple[list[complex], Stop] | None:
        """Return the corners from where the next action begins to a stop, and that stop."""
        terrain, start = self._terrain, briefing.start or briefing.pose
        here, self.exhausted, self.seconds_left = complex(start.x, start.y), False, 0.0
        terrain.obstruct(here, *obstruction)
        terrain.shade(self._task.outlines.cells)
        shut = Cells()
        for meters in (_NEAR * terrain.map.spec.camera.reach, math.inf):
            cells = self._wanted(briefing, here, meters)
            shut |= terrain.out_of_sight(Cells.numbered(cells)) if obstruction.closed else Cells()
            for cell in cells.tolist():
                if cell in shut or not (stop := stop_for(terrain, cell)):
                    continue
                if terrain.map.is_at(briefing, stop.point, stop.yaw):
                    self._task.write_off(*divmod(cell, self._grid.shape[1]))
                elif way := terrain.way(here, stop.point):
                    self._target = cell
                    self.seconds_left = Route(terrain, (here, *way), here).seconds
                    return way, stop
                else:
                    *_, flood = terrain.floods([self._grid.number(stop.point)], [])
                    shut |= flood.reached
        self._task.put_off()
        self.exhausted = not (briefing.speed or self._task.awaits_views())
        return None

    def _wanted(self, briefing: Briefing, here: complex, meters: float) -> NDArray[np.intp]:
        """Return the wanted cells nearby: nearest first, but later if a neighbor is nearer."""
        grid, (row, column) = self._grid, self._grid.locate(here.real, here.imag)
        reach = int(min(meters / grid.cell, max(grid.shape)))
        top, left = max(row - reach, 0), max(column - reach, 0)
        window: Window = slice(top, row + reach + 1), slice(left, column + reach + 1)
        down, across = np.nonzero(
            self._task.wanted(window) & (self._terrain.map.viewpoints[window] >= 0)
        )
        cells = (down + top) * grid.shape[1] + across + left
        points = grid.points(cells)
        ours = nearest = np.abs(points - here)
        for neighbor in briefing.neighbors:
            nearest = np.minimum(
                nearest, np.abs(points - complex(neighbor.pose.x, neighbor.pose.y))
            )
        costs = np.where(cells == self._target, -1.0, 2 * ours - nearest)
        return cells[np.argsort(costs.round(6), kind="stable")]
