"""List the actions that a robot chooses from in one step. Ties go to the first."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from dataclasses import replace

from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import NO_CAMERA, Action, Briefing
from rag_ros.robot.planning.destinations import Destinations
from rag_ros.robot.planning.moves import Moves
from rag_ros.robot.planning.router import Router
from rag_ros.robot.planning.standoffs import Standoffs, crowding
from rag_ros.robot.planning.tasks import Task
from rag_ros.scenario.geometry import Pose

_PATIENCE = 5  # steps that show nothing new, for a robot on a route
_CAMERA_PATIENCE = 30.0  # seconds for which a robot waits for its camera before it has finished


class Options:
    """Routes for tasks that sweep an area, and straight moves for the others."""

    def __init__(self, own: RobotMap, task: Task) -> None:
        """Find the first route, if there is to be one. That may take seconds."""
        self._mission, self._index, self._task = own.mission, own.robot, task
        self.guide = (Router if own.mission.plans_routes(own.robot) else Destinations)(own, task)
        self.no_room = False  # it is nearer to walls than its margin allows, with no way out
        self.seconds_blind = 0.0
        self._map, self._moves = own, Moves(own)
        self._standoffs = Standoffs(own, self._moves)
        self._fruitless_steps = 0
        self._at_target = self._fenced = self._routed = False

    @property
    def stands(self) -> bool:
        """Whether the robot knows of nothing that it could get to and should still cover."""
        return self._task.ends and self.guide.exhausted

    @property
    def finished(self) -> bool:
        """Whether it has given up, or stands and waits for no teammate to open a way."""
        return self.gave_up or (self.stands and not (self.fenced_in or self._standoffs.shuns))

    @property
    def gave_up(self) -> bool:
        """Whether it leaves the rest to others: the target is reached, or its camera is dead."""
        return self._at_target or (self._task.ends and self.seconds_blind >= _CAMERA_PATIENCE)

    @property
    def fenced_in(self) -> bool:
        """Whether all that it could cover lies past its lines with silent peers."""
        return self._fenced and self.stands and bool(self.guide.left)

    def update(self, briefing: Briefing, own: RobotMap) -> None:
        """Take in a step and the robot's map for it, whether or not it may work."""
        if (own.floor, own.region) != (self._map.floor, self._map.region):
            self._map, self._moves = own, Moves(own)
            self._standoffs = Standoffs(own, self._moves)
            self.guide.drive_on(own)
        self._fenced = any(each.yields and not each.live for each in briefing.keepouts)
        self._routed = False
        if isinstance(self.guide, Router):
            self.guide.update(briefing)

    def search(self, chosen: Action) -> Iterator[None]:
        """Improve the route after a choice among this step's options, if they came from it."""
        if self._routed and isinstance(self.guide, Router):
            yield from self.guide.search(chosen)

    def lacks_room(self, briefing: Briefing) -> bool:
        """Tell whether the robot must first get away from a wall, for its margin has widened."""
        start, self.no_room = briefing.start or briefing.pose, False
        if briefing.speed or (briefing.homing and self._map.is_home(start)):
            return False
        return self._map.lacks_room(start)

    def for_step(
        self, briefing: Briefing, useful: bool, chosen: Action | None, gain: float
    ) -> list[Action]:
        """Return a step's options, given the last step's action and gain, and what came of it."""
        options = self._list(briefing, useful, chosen, gain)
        self.seconds_blind = (self.seconds_blind + self._mission.period) * briefing.camera_down
        if briefing.camera_down:
            return [replace(each, camera=NO_CAMERA) for each in options]
        return options

    def _list(
        self, briefing: Briefing, useful: bool, chosen: Action | None, gain: float
    ) -> list[Action]:
        start, standoffs = briefing.start or briefing.pose, self._standoffs
        standoffs.update(
            briefing, chosen, useful, self.guide.seconds_left if self._task.ends else 0.0
        )
        self._fruitless_steps = 0 if useful else self._fruitless_steps + (not briefing.held)
        target = self._mission.scenario.coverage_target
        self._at_target = self._at_target or (target < 1 and self._task.covered() >= target)
        if briefing.held:
            return [self._moves.stay(start)]
        if self.lacks_room(briefing):
            return [self._off_the_wall(briefing, start) or self._moves.stay(start)]
        if briefing.camera_down or self._at_target:
            return [standoffs.make_way(briefing, start)]
        patience = (
            _PATIENCE if isinstance(self.guide, Router) else self._mission.lookahead(self._index)
        )
        if self._map.spec.takes_photos and self._fruitless_steps > patience and not briefing.speed:
            # A drone that leans into the wind never photographs the edge that it leans toward.
            self._task.write_off_view(briefing.pose)
        if not self._task.remembers:
            return self._spreading(briefing, start, crowded_out=chosen is not None and gain <= 0)
        if retreat := standoffs.retreat(briefing, start):
            return [retreat]
        if isinstance(self.guide, Router):
            kept, *trades = self.guide.options(briefing, standoffs.obstruction(briefing))
            self._routed = True
            return [
                kept if kept.path else replace(standoffs.make_way(briefing, start), work=kept.work),
                *trades,
            ]
        # Looking ahead can promise forever; a way to one place always arrives.
        direct = self._fruitless_steps > patience or self._task.urgent
        # Gains go by the map, so standing before a crate would promise what is behind it forever.
        direct |= bool(briefing.outlines) and self._fruitless_steps > 1
        return self._exploring(briefing, start, direct)

    def _off_the_wall(self, briefing: Briefing, start: Pose) -> Action | None:
        """Return the shortest way to room. Any other move could lead along the wall."""
        mission, floor, here = self._mission, self._map.floor, complex(start.x, start.y)
        if (entry := floor.entry(start.x, start.y)) is None:
            self.no_room = True
            return self._moves.stay(start)
        leg = complex(floor.points(entry)) - here
        return self._standoffs.retreat(briefing, start) or self._moves.along(
            start, cmath.phase(leg), mission.moves[self._index], abs(leg), (), 0.0
        )

    def _spreading(self, briefing: Briefing, start: Pose, crowded_out: bool) -> list[Action]:
        """Order the moves for the ties that abound without memory: away from the neighbors.

        A fixed order would walk the whole team to one edge.
        """
        moves = self._moves.all(start, self._standoffs.barriers(briefing))
        turn = briefing.step % len(moves)
        moves = moves[turn:] + moves[:turn]
        places = [neighbor.pose for neighbor in briefing.neighbors]
        moves.sort(key=lambda move: (crowding(move.goal, places), move.goal != start))
        return [*self._move_on_route(briefing, start), *moves] if crowded_out else moves

    def _exploring(self, briefing: Briefing, start: Pose, direct: bool) -> list[Action]:
        on_route = self._move_on_route(briefing, start)
        if self.finished:
            return [self._standoffs.make_way(briefing, start)]
        if on_route and direct and not self._mission.scenario.objective:
            return on_route
        return [*on_route, *self._moves.all(start, self._standoffs.barriers(briefing))]

    def _move_on_route(self, briefing: Briefing, start: Pose) -> list[Action]:
        """Return the straight move that begins the way to a wanted place, if there is one."""
        assert isinstance(self.guide, Destinations)
        if not (found := self.guide.way(briefing, self._standoffs.obstruction(briefing))):
            return []
        tolerance = self._map.spec.hardware.goal_tolerance
        legs = [point - complex(start.x, start.y) for point in found[0]]
        if leg := next((leg for leg in legs if abs(leg) > tolerance), 0j):
            length = self._mission.moves[self._index]
            move = self._moves.along(start, cmath.phase(leg), length, abs(leg), (), 0.0)
            return [move] if move else []
        return [self._moves.stay(Pose(start.x, start.y, found[1].yaw))]
