"""Two upper bounds on what the team could have gained in a step.

Every choice is measured by one objective f: what the team as a whole knew to be worth a look.
Let S be the chosen actions and O the best ones. Since f is monotone and submodular,

    f(O) <= f(S) + sum over robots i of the largest f(a | K_i), for any parts K_i of S.

K_i = S gives the second certificate. For Theorem 1, rank the robots by their recorded gains and
let K_i hold the in-neighbors that i waited for or that rank before it. The largest f(a | K_i) is
then f(s_i | K_i) + regret_i. Every other robot before i is a non-neighbor, so by 2nd-order
submodularity f(s_i | K_i) <= f(s_i | all before i) + coin_i, and those gains sum to f(S).
Nothing here assumes how the robots chose. If they ran Algorithm 1 on f, every regret is 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.footprints import FULL, Strength, Window, Worth, regrowth, strength
from rag_ros.maps.mission import Mission
from rag_ros.maps.outlines import Outlines
from rag_ros.messages.records import Decision, HeardKind
from rag_ros.robot.planning.tracking import Track, target_density
from rag_ros.scenario.schema import Scenario

_WORTH = {
    "none": "its priority",
    "cumulative": "its priority until any robot has seen it, and nothing afterward",
    "fading": "its priority, growing back since any robot last saw it",
    "tracking": "the targets expected there from all robots' detections in that step",
}


def _kind(scenario: Scenario) -> str:
    return "tracking" if scenario.task == "tracking" else scenario.memory


def describe_worth(scenario: Scenario) -> str:
    """Say what a place is worth to the team."""
    own = " The scenario's own objective is not used here." if scenario.objective else ""
    return f"A place is worth {_WORTH[_kind(scenario)]}.{own}"


def describe_objective(scenario: Scenario) -> str:
    """Say what the certificates bound."""
    return (
        "f is the weighted area that a step's actions put in view, or whose owner they relieve, "
        f"with views further ahead discounted as in planning. {describe_worth(scenario)} "
        "The optimum is over the options that the robots really had. Robots that remember "
        "different things each maximize their own version of f; the regret term pays for that, "
        "so both bounds hold for the team's f."
    )


class Knowledge:
    """The worth of each cell, had every robot shared all that it saw."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._kind = mission, _kind(mission.scenario)
        self._seen = np.zeros(mission.grid.shape, np.int32)  # the step that began with it in view
        self._step = 0
        self._tracks: list[Track] = []

    def begin(self, step: int, decisions: Sequence[Decision]) -> None:
        """Take in what the robots saw as a step began."""
        mission, self._step = self._mission, step
        if self._kind == "tracking":
            # Two robots that see one target report it in the same cell.
            targets = [target for each in decisions for target in each.briefing.detections]
            tracks = {mission.grid.locate(t.x, t.y): Track(t.x, t.y, step) for t in targets}
            self._tracks = list(tracks.values())
        elif self._kind != "none":
            for each in decisions:
                if poses := mission.looks(each.robot, each.briefing):
                    view = Outlines(mission, each.robot, each.briefing.outlines).seen(poses)
                    self._seen[view.window][view.mask] = step

    def worth(self, window: Window) -> NDArray[np.float64]:
        """Return the worth of a square meter in each cell, in the present step."""
        mission, weights = self._mission, self._mission.weights[window]
        if self._kind == "cumulative":
            return np.where(self._seen[window], 0.0, weights)
        if self._kind == "fading":
            return weights * regrowth(self._seen[window], self._step, mission.scenario.fade_steps)
        if self._kind == "tracking":
            return weights * target_density(mission, self._tracks, self._step, window)
        return weights


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """A step's value f(S) and the terms of its bounds, in square meters of full worth."""

    value: float
    coin: float
    regret: float
    further: float  # the sum of each robot's best gain given all chosen actions
    worths: dict[int, list[float]]  # by robot: each option's gain given its K_i

    @property
    def theorem_bound(self) -> float:
        """Theorem 1's bound on the optimum."""
        return 2 * self.value + self.coin + self.regret

    @property
    def marginal_bound(self) -> float:
        """The second certificate's bound on the optimum."""
        return self.value + self.further

    @property
    def share(self) -> float | None:
        """The least share of the optimum that was reached; None if nothing could be gained."""
        bound = min(self.theorem_bound, self.marginal_bound)
        return self.value / bound if bound > 0 else None


def waited_for(decision: Decision) -> list[int]:
    """Return the robots whose action a robot had when it committed."""
    actions = (heard.sender for heard in decision.heard if heard.kind == HeardKind.ACTION)
    return [robot for robot in dict.fromkeys(actions) if robot in decision.neighbors]


class _Options:
    """One robot's options, on the cells around it that are worth anything."""

    def __init__(self, mission: Mission, decision: Decision, worth: Worth) -> None:
        strengths = [strength(mission, option) for option in decision.options]
        self.choice = decision.options.index(decision.action)
        self.chosen = strengths[self.choice]
        boxes = [(s.row, s.col, *s.levels.shape) for s in strengths]
        top, left = min([box[0] for box in boxes]), min([box[1] for box in boxes])
        bottom = max([row + rows for row, _, rows, _ in boxes])
        right = max([column + columns for _, column, _, columns in boxes])
        self.box = top, left, bottom, right
        levels = np.zeros((len(boxes), bottom - top, right - left), np.uint8)
        for k, (row, column, rows, columns) in enumerate(boxes):
            row, column = row - top, column - left
            levels[k, row : row + rows, column : column + columns] = strengths[k].levels
        self.reach = Strength(top, left, levels.max(axis=0))  # all options at once
        weights = worth(self.reach.window) * (self.reach.levels > 0)
        self._cells = np.flatnonzero(weights)
        self._levels = levels.reshape(len(boxes), -1).take(self._cells, axis=1)
        self._weights = weights.take(self._cells) * (mission.grid.cell**2 / FULL)

    @property
    def idle(self) -> bool:
        """Whether no option is worth anything."""
        return not self._cells.size

    def taken_by(self, others: Iterable[Strength]) -> NDArray[np.uint8]:
        """Return how strongly other actions see this robot's cells."""
        canvas = np.zeros_like(self.reach.levels)
        for other in others:
            other.paint(canvas, self.reach.row, self.reach.col)
        return canvas.take(self._cells)

    def taken_on(self, grid: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Return the same from levels that cover the whole grid."""
        return grid[self.reach.window].take(self._cells)

    def gains(self, taken: NDArray[np.uint8]) -> list[float]:
        """Return what each option adds to what is taken."""
        return self._total(np.maximum(self._levels, taken) - taken)

    def chosen_gain(self, taken: NDArray[np.uint8]) -> float:
        """Return what the chosen option adds to what is taken."""
        return float((np.maximum(self._levels[self.choice], taken) - taken) @ self._weights)

    def overlap(self, taken: NDArray[np.uint8]) -> float:
        """Return the most that any option loses to what is taken."""
        return max(self._total(np.minimum(self._levels, taken)))

    def _total(self, levels: NDArray[np.uint8]) -> list[float]:
        totals: list[float] = np.einsum("oc,c->o", levels, self._weights).tolist()
        return totals


def certify(mission: Mission, decisions: Sequence[Decision], worth: Worth) -> Certificate:
    """Bound the optimum of a step, given one decision for each robot that took part."""
    ranked = sorted(decisions, key=lambda decision: (-decision.gain, decision.robot))
    team = [_Options(mission, decision, worth) for decision in ranked]
    top, left, bottom, right = np.array([options.box for options in team]).reshape(-1, 4).T
    seen = np.zeros(mission.grid.shape, np.uint8)
    value = coin = regret = 0.0
    worths = {decision.robot: [0.0] * len(decision.options) for decision in ranked}
    for rank, (decision, own) in enumerate(zip(ranked, team, strict=True)):
        if own.idle:
            continue
        touching = (top < bottom[rank]) & (bottom > top[rank])
        touching &= (left < right[rank]) & (right > left[rank])
        waited, known, unheard = waited_for(decision), [], []
        for other in np.flatnonzero(touching).tolist():
            robot = ranked[other].robot
            if robot in decision.neighbors:
                if other < rank or robot in waited:
                    known.append(team[other].chosen)
            elif other != rank:
                unheard.append(team[other].reach)
        gains = worths[decision.robot] = own.gains(own.taken_by(known))
        regret += max(gains) - gains[own.choice]
        if unheard:  # letting them take all their options at once can only raise coin
            coin += own.overlap(own.taken_by(unheard))
        value += own.chosen_gain(own.taken_on(seen))
        own.chosen.paint(seen, 0, 0)
    further = sum(max(own.gains(own.taken_on(seen))) for own in team if not own.idle)
    return Certificate(value=value, coin=coin, regret=regret, further=further, worths=worths)
