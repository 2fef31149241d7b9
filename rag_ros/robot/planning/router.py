"""One robot's route from step to step: the options that it makes of it, and the search between.

`robot/routes/__init__.py` has the principle. The options are the route, and the route with each
trade that the last search found. RAG picks one, so that two do not take from one route at once.
"""

from __future__ import annotations

import math
import random
from dataclasses import replace

import numpy as np

from rag_ros.maps import ways
from rag_ros.maps.cells import Cells
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import NEVER, Action, Briefing, Work
from rag_ros.robot.planning.moves import action_along
from rag_ros.robot.planning.standoffs import Obstruction
from rag_ros.robot.planning.tasks import Task
from rag_ros.robot.planning.territory import Territory
from rag_ros.robot.routes import Searching, finish, for_a_while
from rag_ros.robot.routes.annealing import annealed, tightened
from rag_ros.robot.routes.drafts import from_the_start, redrafted
from rag_ros.robot.routes.following import advanced
from rag_ros.robot.routes.retries import Retries
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.terrain import Terrain
from rag_ros.robot.routes.trades import MAX_WAYPOINTS, Partner, Trade, best_trade

_LARGE_TEAM = 30  # past this, robots tend to share computers, and so draft in more haste
_SETTLED = 1.25  # steps of the route that are driven before a search is over
_PASSES, _FRUITLESS = 3, 3  # of annealing in a step, and the steps of that after which it rests
_RESTLESS = 0.25  # of the steps in which it tries all the same
_HOT_PASSES, _NEARLY_LAST = 8, 1.02
_PARTNERS = 2  # with whom it looks for a trade in a step
_TRADE_STEPS = 3  # until the neighbors' routes show a trade
_DETOURS_AT_ONCE, _DETOURS = 2, 6  # that it adds before a decision, and in a search
_DRAFT_PARTS = 400  # of a new draft in a second; a large one takes several steps
_REDRAFT = 1.5  # squares of one swath that are missing, for which it drafts a new route
_OVERDUE = 1.5  # rounds of a patrol, after which it stops to look at a cell
_LINGER = 6  # idle steps after which it has finished, if it leaves something undone
_VISIT_STEPS = 8  # of work that a teammate must have left once the robot gets to it


class Router:
    """At each step call `update`, then `options` if the robot may work, and then run `search`."""

    def __init__(self, own: RobotMap, task: Task) -> None:
        """Find the first route, which may take seconds."""
        self._mission, self._task, self._patrols = own.mission, task, not task.ends
        self._rng = random.Random(f"routes {own.mission.scenario.seed} {own.robot}")
        self.territory = Territory(task)
        goal = self.territory.goal
        effort = min(_LARGE_TEAM / own.mission.founders, 1.0)
        self.route, self.territory.shut_off = from_the_start(own, goal, self._rng, effort)
        self.route.terrain.rest(len(self.route.points))
        # The brain reads these at any time, so they must not depend on when.
        self.seconds_left = self.route.seconds + self.route.terrain.sweeping(self.territory.later)
        self.idle, self.exhausted = not goal.cells, False
        self.left = self._own  # the cells that it has not seen, but for those that it spares
        self._lead: list[complex] = []
        self._visit: list[complex] = []  # the way to a busy teammate
        self._trades: list[Trade] = []
        self._offered: dict[Action, Trade] = {}
        self._gone_back_for = Cells()
        self._draft: Searching[tuple[Route, Cells]] | None = None
        self._retries = Retries()
        self._step = self._idle_steps = self._fruitless = 0
        self._relieved = False  # neighbors have taken some of its cells

    @property
    def _own(self) -> Cells:
        return self.territory.ledger.own

    def drive_on(self, own: RobotMap) -> None:
        """Go on with another map."""
        self.route, self._trades = replace(self.route, terrain=Terrain(own)), []
        self.territory.shut_off, self._draft = Cells(), None

    def update(self, briefing: Briefing) -> None:
        """Take in a step."""
        territory, self._step = self.territory, briefing.step
        self._relieved |= territory.update(briefing)
        if self._patrols:
            territory.adopt(briefing, patience=self.route.seconds / self._mission.period)
        elif self.idle:
            territory.adopt(briefing)
        if briefing.homing:
            self._lead, self._visit, self._trades, territory.coming = [], [], [], Cells()
            self._draft = None
        self._take_stock(briefing)

    def options(self, briefing: Briefing, obstruction: Obstruction) -> list[Action]:
        """Return the route, and the route with each trade that still holds."""
        territory, terrain, lead = self.territory, self.route.terrain, self._lead
        start = briefing.start or briefing.pose
        terrain.obstruct(complex(start.x, start.y), *obstruction)
        terrain.shade(self._task.outlines.cells)
        self._retries.update(
            self._step, obstruction.closed, bool(territory.shut_off or self._draft)
        )
        route, self._lead = advanced(self.route, lead, briefing)
        if not self._patrols:
            onward = [*self._lead[2:], *route.points[1:2], route.points[0]]
            territory.coming = Cells.union(map(route.shows, self._lead, self._lead[1:], onward))
        self.route = self._repaired(self._past_stops(route, briefing).mended())

        trades, self._trades, self._offered = self._trades, [], {}
        for trade in trades:
            giver = next((each for each in territory.partners if each.robot == trade.giver), None)
            if giver and territory.is_settled(giver) and (cells := trade.cells & giver.cells):
                route = advanced(trade.route, lead, briefing)[0].mended()
                trade = Trade(giver.robot, cells, route)
                self._offered[self._offer(briefing, trade, giver)] = trade
        self._visit = self._way_to_the_busy(briefing) if self.idle and not self._offered else []
        kept = self._action(briefing, self.route)
        if self._visit:
            kept = replace(action_along(terrain.map, start, np.array(self._visit)), work=kept.work)
        self.exhausted &= not (self._visit or self._offered or self._retries.pending)
        return [kept, *self._offered]

    def search(self, chosen: Action) -> Searching[None]:
        """Take up the option that was chosen, and improve the route past the coming step."""
        territory, rng, terrain = self.territory, self._rng, self.route.terrain
        if trade := self._offered.get(chosen):
            territory.take(trade.cells, self._step)
            self.route, self._fruitless = trade.route, 0
        steps = _SETTLED if self._mission.continuous else 1.0
        route = self.route.settled_for(steps * terrain.speed * terrain.period)
        self.route = route = yield from self._completed(route)
        if self._draft:
            return
        self.route = route = (yield from self._improved(route)).in_short_legs()
        number = territory.ledger.number
        if not territory.later and (not number or self._step >= number + _TRADE_STEPS):
            scale = self._urgency()
            partners = [each for each in territory.partners if each.seconds > scale * route.seconds]
            partners = list(filter(territory.is_settled, partners))
            partners.sort(key=lambda each: -each.seconds * rng.uniform(0.7, 1))
            for partner in partners[:_PARTNERS]:
                seconds = partner.seconds / scale - terrain.period * (not self._patrols)
                cells = territory.wanted(partner.cells) - self._own
                partner = partner._replace(seconds=max(seconds, 0.0), cells=cells)
                if trade := (yield from best_trade(route, territory.goal, partner, rng)):
                    self._trades.append(trade)
        terrain.rest(len(route.points))

    def _take_stock(self, briefing: Briefing) -> None:
        territory, terrain = self.territory, self.route.terrain
        goal = territory.goal
        self.idle = len(goal.cells) <= goal.spare and not (self._patrols or territory.later)
        self.left = self._own - goal.cells if self.idle else self._own
        unplanned = terrain.sweeping(goal.missed_by(self.route) | territory.later & self._own)
        self.seconds_left = 0.0 if self.idle else min(self.route.seconds + unplanned, NEVER)
        driving = briefing.speed and not (briefing.homing or self._idle_steps)
        awaits = territory.awaits or (self._own and self._task.awaits_views())
        busy = not self.idle or self._draft or self._trades or self._visit or driving or awaits
        self._idle_steps = 0 if busy else self._idle_steps + 1
        # A step to hear who is absent, and more for the others to hear what it leaves undone.
        self.exhausted = self._idle_steps >= (_LINGER if len(self._own) > goal.spare else 2)

    def _past_stops(self, route: Route, briefing: Briefing) -> Route:
        """Drop the stops that have served. A cell that not even its stop shows is given up."""
        wanted, ahead = self.territory.goal.cells, route.points[1:]
        stops = {
            at: stop for at, stop in route.stops.items() if at in ahead and stop.cell in wanted
        }
        stop = stops.get(ahead[0]) if ahead else None
        if stop and route.terrain.map.is_at(briefing, stop.point, stop.yaw):
            self._task.write_off(*divmod(stop.cell, route.terrain.sweeps.columns))
            self.territory.review()
            del stops[stop.point]
            missed = self.territory.goal.missed_by(replace(route, stops=stops))
            if route.closed and missed & route.terrain.sweeps.stop(stop.point, stop.yaw):
                # A patrol needs it again in the next round, and would go back for it at once.
                here, kept = route.points[0], {**stops, stop.point: stop}
                return replace(route, stops=kept).through([here, *ahead[1:], stop.point, here])
        return route if stops == route.stops else replace(route, stops=stops).through(route.points)

    def _repaired(self, route: Route) -> Route:
        """Drop what is of no more use, and go back at once for the little that was missed."""
        goal = self.territory.goal
        if len(goal.cells) <= goal.spare:
            return route.through(route.points[:1])
        ends_in_vain = not self._patrols and route.legs and not goal.cells & route.legs[-1]
        if self._relieved or ends_in_vain:
            route, self._relieved, self._fruitless = route.pruned(goal.cells), False, 0
        if self._patrols:  # the route seems to show what it keeps missing
            overdue = self.territory.overdue(_OVERDUE * route.seconds / route.terrain.period + 10)
            if overdue and not any(stop.cell in overdue for stop in route.stops.values()):
                found = route.seeing(overdue.trimmed().first, by_stopping=True)
                route = found if isinstance(found, Route) else route
        missed = goal.missed_by(route)
        if missed and not self._is_much(missed):
            route = finish(self._filled(route, _DETOURS_AT_ONCE))
            route = finish(tightened(route, self.territory.goal, 1, self._rng, missed))
        return route

    def _completed(self, route: Route) -> Searching[Route]:
        """Return a route through all that the robot owns and can get to."""
        territory, terrain = self.territory, route.terrain
        if self._draft is None:
            if self._retries.begin(self.idle, len(self._own)):
                territory.shut_off = Cells()
            territory.shut_off |= terrain.out_of_sight(territory.goal.missed_by(route))
            if self._is_much(missed := territory.goal.missed_by(route)):
                territory.shut_off |= terrain.cut_off(missed)
            if not self._is_much(missed := territory.goal.missed_by(route)):
                return (yield from self._filled(route, _DETOURS)) if missed else route
            self._draft = redrafted(route, territory.goal, self._rng)
        found = yield from for_a_while(self._draft, round(_DRAFT_PARTS * terrain.period))
        if found is None:
            return route
        territory.shut_off, self._draft, self._fruitless = territory.shut_off | found[1], None, 0
        return route.going_on_as(found[0])

    def _improved(self, route: Route) -> Searching[Route]:
        """Tighten the route while that pays. The last of its neighbors to finish reshapes it."""
        goal, rng, period = self.territory.goal, self._rng, self._mission.period
        latest = max((each.seconds for each in self.territory.partners), default=math.inf)
        is_last = latest < _NEARLY_LAST * route.seconds + period and not self._patrols
        if is_last and self._fruitless and not route.terrain.map.spec.flying:
            return (yield from annealed(route, goal, _HOT_PASSES, rng))
        if self._fruitless >= _FRUITLESS and rng.random() > _RESTLESS:
            return route
        tight = yield from tightened(route, goal, _PASSES, rng)
        self._fruitless = 0 if tight.cost < route.cost - period / 10 else self._fruitless + 1
        return tight

    def _filled(self, route: Route, most: int) -> Searching[Route]:
        territory, self._fruitless = self.territory, 0
        missed = territory.goal.missed_by(route)
        route, shut = yield from route.filled(*territory.goal, most, self._gone_back_for)
        territory.shut_off |= shut
        slivers = missed & route.seen if len(missed) < 2 * route.terrain.sweeps.swath else Cells()
        self._gone_back_for = (self._gone_back_for & self._own) | slivers
        return route

    def _is_much(self, cells: Cells) -> bool:
        swath = self.route.terrain.sweeps.swath
        return len(cells) > _REDRAFT * swath**2 + self.territory.goal.spare

    def _urgency(self) -> float:
        """Return what a second of the route counts for. Patrols pass high priorities more often."""
        mission = self._mission
        if not (self._patrols and self._own and mission.scenario.area.priority is not None):
            return 1.0
        return round(float(np.sqrt(mission.weights.take(self._own.numbers())).mean()), 6)

    def _action(self, briefing: Briefing, route: Route) -> Action:
        territory, points = self.territory, route.up_to_a_stop
        stop = route.stops.get(points[-1]) if len(points) > 1 else None
        start = briefing.start or briefing.pose
        action = action_along(route.terrain.map, start, np.array(points), stop and stop.yaw, True)
        waypoints = self._mission.grid.numbers(np.array(route.points[-MAX_WAYPOINTS:]))
        later = route.terrain.sweeping(territory.later & self._own)
        work = Work(
            number=territory.ledger.number,
            seconds=min(route.seconds * self._urgency() + later, NEVER),
            route=waypoints.astype("<u4").tobytes(),
            cells=self._shown_by(route).encode(),
            relieved=b"",
        )
        return replace(action, work=work)

    def _offer(self, briefing: Briefing, trade: Trade, giver: Partner) -> Action:
        """Return a trade's action. It is worth the giver's work, and nothing to a second taker."""
        action = self._action(briefing, trade.route)
        assert action.work is not None
        cells = self._shown_by(trade.route) | trade.cells
        work = replace(
            action.work, number=self._step, cells=cells.encode(), relieved=giver.cells.encode()
        )
        return replace(action, work=work, levels=bytes(len(action.levels)))

    def _shown_by(self, route: Route) -> Cells:
        return self._own & (route.seen | self.territory.coming)

    def _way_to_the_busy(self, briefing: Briefing) -> list[complex]:
        """Return the way into range of a teammate that will still have work to hand over."""
        terrain, here = self.route.terrain, self.route.points[0]
        reach, linked = terrain.map.spec.comm_range, {each.robot for each in briefing.neighbors}
        most, place = _VISIT_STEPS * terrain.period, None
        for mate in briefing.busy:
            meters = abs(complex(mate.x, mate.y) - here)
            left = mate.seconds - 1.5 * meters / terrain.speed  # as ways are seldom straight
            if mate.robot not in linked and meters > reach > 0 and left > most:
                most, place = left, complex(mate.x, mate.y)
        if place is None or (cell := terrain.entry(place)) is None or not terrain.waypoint(cell):
            return []
        if self._visit and abs(self._visit[-1] - place) < reach / 2:
            way = [here, *ways.rest(np.array(self._visit), here)[1:].tolist()]
            if len(way) > 1 and sum(map(terrain.cost, way, way[1:])) < math.inf:
                return way
        onward = terrain.way(here, complex(terrain.map.floor.points(cell)))
        return [here, *onward] if onward else []
