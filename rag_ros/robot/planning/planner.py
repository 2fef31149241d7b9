"""A robot's decisions, as a pure function of its briefings and of what it hears."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rag_ros.core.protocol import Negotiator, RagNegotiator
from rag_ros.core.refined import RefinedNegotiator
from rag_ros.core.unheard import unheard_odds
from rag_ros.maps.world import World
from rag_ros.model.custom_objective import load_objective
from rag_ros.model.messages import Action, Briefing, Heard, HeardKind, Keepout, Neighbor, Pose
from rag_ros.robot.planning.gains import CoverageGains, CustomGains
from rag_ros.robot.planning.options import Moves
from rag_ros.robot.planning.route_follower import RouteFollower, crowding
from rag_ros.robot.planning.tasks import Covering, Monitoring, Task
from rag_ros.robot.planning.tracking import Tracking

PLANNER_VERSION = 1
"""Raise this whenever the same inputs would give other decisions, so that replay can say so."""

_TASKS = {"none": Task, "cumulative": Covering, "fading": Monitoring}
_OBSTACLE_STEPS = 15


class Negotiation:
    """One step's options, and the negotiation over them."""

    def __init__(
        self,
        world: World,
        robot: int,
        briefing: Briefing,
        options: Sequence[Action],
        gains: CoverageGains | CustomGains,
    ) -> None:
        """Open the negotiation with the briefing's neighbors."""
        self.briefing, self.options, self._gains = briefing, tuple(options), gains
        negotiates = world.scenario.algorithm != "no-negotiation"
        self.partners = briefing.neighbors if negotiates else ()  # whose gains and actions count
        present = _present_views(world, self.partners)
        self.negotiator: Negotiator[Action]
        if world.scenario.algorithm == "rag-refined":
            odds = _unheard_odds(world, robot, briefing.pose, options)
            self.negotiator = RefinedNegotiator(robot, gains, present, options=options, odds=odds)
        else:
            self.negotiator = RagNegotiator(robot, gains, present)

    def hear(self, heard: Heard) -> None:
        """Take in one input."""
        if heard.kind == HeardKind.GAIN:
            self.negotiator.hear_gain(heard.sender, heard.gain, heard.round)
        elif heard.kind == HeardKind.ACTION and heard.action is not None:
            self.negotiator.hear_action(heard.sender, heard.action, heard.round, heard.final)
        elif heard.kind == HeardKind.SILENCE:
            self.negotiator.drop(heard.sender)
        elif heard.kind == HeardKind.DEADLINE:
            self.negotiator.expire()

    @property
    def done(self) -> bool:
        """Whether the robot has committed."""
        pick = self.negotiator.pick
        return pick is not None and pick.final

    @property
    def action(self) -> Action:
        """The action picked so far."""
        assert self.negotiator.pick is not None
        return self.options[self.negotiator.pick.option]

    @property
    def gain(self) -> float:
        """The picked action's marginal gain."""
        assert self.negotiator.pick is not None
        return self.negotiator.pick.gain

    @property
    def neighbors_used(self) -> tuple[int, ...]:
        """The in-neighbors that the choice takes into account."""
        return tuple(j.robot for j in self.partners if j.robot not in self.negotiator.dropped)

    @property
    def coin(self) -> float:
        """A bound on the overlap with robots that went unheard, timeouts included."""
        pose, used = self.briefing.pose, self.neighbors_used
        distances = [
            math.hypot(neighbor.pose.x - pose.x, neighbor.pose.y - pose.y)
            for neighbor in self.briefing.neighbors
            if neighbor.robot not in used
        ]
        return self._gains.coin(pose.x, pose.y, min([self.briefing.nearest_stranger, *distances]))


class Planner:
    """Turns each step's briefing into options and their gains."""

    def __init__(self, world: World, robot: int) -> None:
        """Plan for one robot, from an empty memory."""
        scenario = world.scenario
        kind = Tracking if scenario.task == "tracking" else _TASKS[scenario.memory]
        self.task = kind(world, robot)
        self._world, self._robot = world, robot
        self._objective = load_objective(scenario)
        self._moves = Moves(world, robot)
        self._follower = RouteFollower(world, robot, self.task, self._moves)
        self._previous: Negotiation | None = None
        self._obstacles: dict[Keepout, int] = {}
        self._idle_steps = 0

    @property
    def finished(self) -> bool:
        """Whether the robot knows of nothing that it could still cover."""
        return self.task.ends and self._follower.exhausted

    def begin(self, briefing: Briefing) -> Negotiation:
        """Start a step. Its options are fixed from here on, as the protocol needs."""
        if self.task.update(briefing):
            self._idle_steps = 0
            if self.task.remembers:
                self._follower.note_progress()
        elif not briefing.held:
            self._idle_steps += 1
        keepouts = (*briefing.keepouts, *self._unmapped_obstacles(briefing))
        if briefing.held:
            options = [self._moves.stay(briefing.pose)]
        elif self.task.remembers:
            options = self._exploring_options(briefing, keepouts)
        else:
            options = self._spreading_options(briefing, keepouts)
        gains = self._gains(options)
        self._previous = Negotiation(self._world, self._robot, briefing, options, gains)
        return self._previous

    def _exploring_options(self, briefing: Briefing, keepouts: Sequence[Keepout]) -> list[Action]:
        pose, follower = briefing.pose, self._follower
        if self.finished:
            return [follower.make_way(pose, keepouts)]
        retreat = follower.retreat(briefing, keepouts)
        if retreat is not None:
            return [retreat]
        route = follower.next_move(briefing, keepouts)
        if self.finished:
            return [follower.make_way(pose, keepouts)]
        if route is None:
            return self._moves.all(pose, keepouts)
        # Looking ahead can promise forever; a route always arrives.
        idle = self._idle_steps > self._world.lookahead(self._robot)
        if (idle or self.task.urgent) and not self._objective:
            return [route]
        # Ties go to the first option, so a robot with nothing to gain takes the route.
        return [route, *self._moves.all(pose, keepouts)]

    def _spreading_options(self, briefing: Briefing, keepouts: Sequence[Keepout]) -> list[Action]:
        """Order the options for the ties that abound without memory: away from the neighbors.

        A fixed order would walk the whole team to one edge.
        """
        options, pose = self._moves.all(briefing.pose, keepouts), briefing.pose
        turn = briefing.step % len(options)
        options = options[turn:] + options[:turn]
        places = [neighbor.pose for neighbor in briefing.neighbors]
        options.sort(key=lambda option: (crowding(option.goal, places), option.goal != pose))
        previous = self._previous
        if previous is not None and previous.done and previous.gain <= 0:
            route = self._follower.next_move(briefing, keepouts)
            return [route, *options] if route else options
        return options

    def _gains(self, options: Sequence[Action]) -> CoverageGains | CustomGains:
        if self._objective is not None:
            return CustomGains(self._world, options, self.task.worth, self._objective)
        return CoverageGains(self._world, options, self.task.worth)

    def _unmapped_obstacles(self, briefing: Briefing) -> list[Keepout]:
        """Remember for a while that something stands where a move was blocked."""
        pose, previous = briefing.pose, self._previous
        if briefing.blocked and previous is not None and previous.done:
            self._obstacles[_obstacle(pose, previous.action.goal, self._world, self._robot)] = (
                briefing.step + _OBSTACLE_STEPS
            )
        if self._obstacles:
            self._obstacles = {o: end for o, end in self._obstacles.items() if end > briefing.step}
        return list(self._obstacles)


def _obstacle(pose: Pose, goal: Pose, world: World, robot: int) -> Keepout:
    size, angle = 2 * world.robots[robot].radius, math.atan2(goal.y - pose.y, goal.x - pose.x)
    x, y = pose.x + size * math.cos(angle), pose.y + size * math.sin(angle)
    return Keepout(x=x, y=y, spread=0.0, gap=size, yields=False, own_x=pose.x, own_y=pose.y)


def _present_views(world: World, neighbors: Sequence[Neighbor]) -> dict[int, Action]:
    return {
        each.robot: Action(
            goal=each.pose,
            far_x=each.pose.x,
            far_y=each.pose.y,
            views=1,
            camera=world.robots[each.robot].camera,
        )
        for each in neighbors
    }


def _unheard_odds(
    world: World, robot: int, pose: Pose, options: Sequence[Action]
) -> Sequence[float] | None:
    if len(world.robots) == 1:
        return None
    area, spec = world.grid.area, world.robots[robot]
    goals = [area.to_local(option.goal.x, option.goal.y) for option in options]
    here, bounds = area.to_local(pose.x, pose.y), (0.0, 0.0, area.width, area.height)
    return unheard_odds(here, goals, spec.camera.reach, spec.comm_range, bounds)
