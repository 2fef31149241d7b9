"""Every state of the handover of places, on a small model.

Three robots each run the real `Ledger`. A robot claims what it owns all the time. A claim may reach
any other robot at any later time, any number of times, or never, which includes one-way links and
more delay than robots accept. Of a robot's claims to a place, the model keeps the highest: a lower
one can only do the same, or nothing.
"""

import copy
import math
from collections import deque
from functools import cache
from typing import NamedTuple

import pytest

from rag_ros.maps.cells import Cells
from rag_ros.robot.routes.ownership import Ledger

ROBOTS = range(3)
ELSEWHERE = None  # a take of a place outside the model, which raises the number all the same
LEDGERS = {}  # one object for each content, so that states compare quickly


def cells_of(place):
    return Cells() if place is ELSEWHERE else Cells(place, 1)


def interned(ledger, owners):
    handed = frozenset((robot, cells.counted_from(0)) for robot, cells in ledger.handed.items())
    content = ledger.own.counted_from(0), ledger.number, handed, frozenset(ledger.adopted)
    return LEDGERS.setdefault((type(ledger), owners, ledger._robot, content), ledger)


@cache
def booted(kind, owners, robot):
    def first_share(robot):
        return Cells.union(cells_of(place) for place, owner in enumerate(owners) if owner == robot)

    return interned(kind(robot, first_share), owners)


@cache
def changed(ledger, owners, event, *words):
    ledger = copy.deepcopy(ledger)
    if event == "take":
        place, step = words
        ledger.take(cells_of(place), step)
    elif event == "hear":
        robot, place, number = words
        ledger.hear(robot, number, cells_of(place))
    else:
        getattr(ledger, event)(*words)
    return interned(ledger, owners)


@cache
def places_of(ledger):
    return ledger.own.numbers().tolist()


class State(NamedTuple):
    owners: tuple  # of each place, at first
    ledgers: tuple  # None for a robot that has stopped
    takes: int  # how many more may happen
    stops: int
    restarts: int
    doubts: int  # adoptions from a robot that is only out of hearing
    step: int = 1
    claims: frozenset = frozenset()  # robot, place and number
    former_claims: frozenset = frozenset()  # of runs that a restart has ended
    unaware: frozenset = frozenset()  # a robot, and one whose restart it has yet to notice

    def having(self, robot, ledger, **changes):
        """Return the state in which a robot has another ledger, and has made its claims."""
        ledgers = (*self.ledgers[:robot], ledger, *self.ledgers[robot + 1 :])
        claims = changes.pop("claims", self.claims)
        for place in places_of(ledger) if ledger else ():
            if (robot, place, ledger.number) not in claims:
                others = (claim for claim in claims if claim[:2] != (robot, place))
                claims = frozenset({*others, (robot, place, ledger.number)})
        return self._replace(ledgers=ledgers, claims=claims, **changes)

    def living(self):
        return [(robot, ledger) for robot, ledger in enumerate(self.ledgers) if ledger]

    def to_adopt(self, ledger):
        stopped = (j for j in ROBOTS if not self.ledgers[j])
        return [j for j in stopped if j in ledger.handed or j not in ledger.adopted]

    def has_orphan(self):
        """Tell whether a place has no owner, though no robot has anything left to do about it."""
        owned = {place for _, ledger in self.living() for place in places_of(ledger)}
        if len(owned) == len(self.owners) or self.unaware:
            return False
        return not any(self.to_adopt(ledger) for _, ledger in self.living())


def successors(state):
    for robot, ledger in state.living():
        yield from own_moves(state, robot, ledger)
        yield from faults(state, robot, type(ledger))


def own_moves(state, robot, ledger):
    owners = state.owners
    heard = [claim for claim in state.claims if claim[0] != robot]
    heard += [claim for claim in state.former_claims if (robot, claim[0]) in state.unaware]
    for claim in heard:
        if (after := changed(ledger, owners, "hear", *claim)) is not ledger:
            yield state.having(robot, after)
    for place in {ELSEWHERE, *(place for _, place, _ in heard)} if state.takes else ():
        for step in (state.step, state.step + 1):  # two takes in one step have equal numbers
            after = changed(ledger, owners, "take", place, step)
            yield state.having(robot, after, step=step, takes=state.takes - 1)
    for other in state.to_adopt(ledger):
        yield state.having(robot, changed(ledger, owners, "adopt", other))
    for other in set(ROBOTS) - {robot} if state.doubts else ():
        yield state.having(robot, changed(ledger, owners, "adopt", other), doubts=state.doubts - 1)
    for other in (j for i, j in state.unaware if i == robot):
        after = changed(ledger, owners, "take_back", other)
        yield state.having(robot, after, unaware=state.unaware - {(robot, other)})


def faults(state, robot, kind):
    if not (state.stops or state.restarts):
        return
    unaware = frozenset(pair for pair in state.unaware if pair[0] != robot)
    if state.stops:
        yield state.having(robot, None, stops=state.stops - 1, unaware=unaware)
    if state.restarts:
        ended = {claim for claim in state.claims if claim[0] == robot}
        yield state.having(
            robot,
            booted(kind, state.owners, robot),
            restarts=state.restarts - 1,
            claims=state.claims - ended,
            former_claims=state.former_claims | ended,
            unaware=unaware | {(i, robot) for i, _ in state.living() if i != robot},
        )


def explore(kind=Ledger, owners=(1,), takes=2, stops=0, restarts=0, doubts=0):
    """Return all reachable states, or the first in which a place has no owner."""
    first = State(owners, (None,) * len(ROBOTS), takes, stops, restarts, doubts)
    for robot in ROBOTS:
        first = first.having(robot, booted(kind, owners, robot))
    seen, queue = {first}, deque([first])
    while queue:
        for state in successors(queue.popleft()):
            if state not in seen:
                if state.has_orphan():
                    return state
                seen.add(state)
                queue.append(state)
    return seen


@pytest.mark.parametrize(
    "model",
    [
        {"takes": 4},
        {"owners": (0, 2), "takes": 3},
        {"owners": (1, 1), "stops": 1},
        {"stops": 2, "doubts": 1},
        {"restarts": 1, "takes": 3},
        {"stops": 1, "restarts": 1},
    ],
    ids=str,
)
def test_no_place_is_left_without_an_owner(model):
    states = explore(**model)
    assert isinstance(states, set), states
    print(f"{len(states):,} states")
    # The first place comes to have each robot as its only owner.
    holders = {tuple(i for i, each in s.living() if 0 in places_of(each)) for s in states}
    assert {(robot,) for robot in ROBOTS} <= holders


class YieldsOnEqualNumbers(Ledger):
    def hear(self, robot, number, cells):
        return super().hear(robot, number + 0.5, cells)


class YieldsToAnyone(Ledger):
    def hear(self, robot, number, cells):
        return super().hear(robot, math.inf, cells)


class TakesNothingBack(Ledger):
    def take_back(self, robot):
        pass


class AdoptsFirstSharesOnly(Ledger):
    def left_by(self, robot):
        return self._first_share(robot)


class AdoptsItsOwnGiftsOnly(Ledger):
    def left_by(self, robot):
        return self.handed.get(robot, Cells())


class KeepsItsLastNoteOnly(Ledger):
    def hear(self, robot, number, cells):
        if lost := super().hear(robot, number, cells):
            self.handed[robot] = lost


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        (YieldsOnEqualNumbers, {}),
        (YieldsToAnyone, {}),
        (TakesNothingBack, {"restarts": 1}),
        (AdoptsFirstSharesOnly, {"stops": 1}),
        (AdoptsItsOwnGiftsOnly, {"stops": 1}),
        (KeepsItsLastNoteOnly, {"owners": (1, 1), "stops": 1}),
    ],
)
def test_the_model_finds_the_orphan_in_a_flawed_protocol(kind, model):
    assert isinstance(explore(kind, **model), State)
