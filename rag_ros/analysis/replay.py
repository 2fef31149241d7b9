"""Make recorded decisions again: as they were, or with another algorithm or range."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from rag_ros.algorithms.bounds import worst_case
from rag_ros.algorithms.graph import range_graph
from rag_ros.algorithms.grids import Footprint, GridCoverage
from rag_ros.algorithms.problem import Problem
from rag_ros.algorithms.registry import REGISTRY, make_negotiator
from rag_ros.algorithms.solvers import solve
from rag_ros.algorithms.unheard import unheard_odds
from rag_ros.analysis.certificates import Knowledge
from rag_ros.analysis.run import Run, one_per_robot
from rag_ros.errors import InputError
from rag_ros.maps.cells import Cells
from rag_ros.maps.footprints import FULL, Worth, strength
from rag_ros.maps.mission import Mission
from rag_ros.messages.records import Action, Decision, Work
from rag_ros.robot.planning.planner import PLANNER_VERSION, Negotiation, Planner
from rag_ros.scenario.schema import Scenario


@dataclass(frozen=True)
class Outcome:
    """One step's value of the team's objective, three ways."""

    step: int
    recorded: float
    baseline: float  # the run's own algorithm and links, had all robots known the same
    changed: float | None  # None if the algorithm cannot run on this step's graph
    refusal: str = ""


def what_if(
    run: Run, algorithm: str | None, comm_range: float | None, **changes: int
) -> Iterator[Outcome]:
    """Solve each step again; None keeps what the run had, and `changes` are a solver's settings.

    If `removals` is among them, the values are those left after the worst loss of so many robots.
    """
    mission, scenario = run.mission, run.scenario
    knowledge = Knowledge(mission)
    own = solver_for(scenario.algorithm)
    settings = _settings(scenario, algorithm or own) | changes
    for step in run.steps:
        decisions = one_per_robot(run.decisions(step))
        if not decisions:
            continue
        knowledge.begin(step, decisions)
        problem = step_problem(mission, decisions, knowledge.worth)
        value = partial(worst_case, problem, removals=changes.get("removals", 0))
        recorded = value([each.options.index(each.action) for each in decisions])
        baseline = value(solve(problem, own, **_settings(scenario, own)).actions)
        if comm_range is not None or own == "isolated":  # which used no links
            problem.neighbors = _links(mission, decisions, comm_range)
            problem.odds = _odds(mission, decisions, comm_range)
        try:
            changed = value(solve(problem, algorithm or own, seed=step, **settings).actions)
        except InputError as error:
            yield Outcome(step, recorded, baseline, None, str(error))
        else:
            yield Outcome(step, recorded, baseline, changed)


def solver_for(algorithm: str) -> str:
    """Name the solver that chooses in one step as robots do under a mission's algorithm."""
    return "isolated" if algorithm in REGISTRY and not REGISTRY[algorithm].solver else algorithm


def _settings(scenario: Scenario, solver: str) -> dict[str, int]:
    """Return those of a run's settings that a solver takes."""
    settings = {"hops": scenario.relay_hops}
    if "removals" in REGISTRY[scenario.algorithm].settings:
        settings["removals"] = scenario.planned_removals
    return {name: value for name, value in settings.items() if name in REGISTRY[solver].settings}


def step_problem(
    mission: Mission, decisions: Sequence[Decision], worth: Worth
) -> Problem[Footprint]:
    """State a recorded step for the library's solvers, on the links that were used."""
    rows, columns = mission.grid.shape
    objective = GridCoverage(worth((slice(0, rows), slice(0, columns))) * mission.grid.cell**2)

    def footprint(action: Action) -> Footprint:
        seen = strength(mission, action)
        return objective.footprint(seen.levels / FULL, seen.row, seen.col)

    place = {each.robot: k for k, each in enumerate(decisions)}
    poses = [(each.briefing.pose, each.action.camera) for each in decisions]
    return Problem(
        objective,
        [map(footprint, each.options) for each in decisions],
        [{place[j] for j in each.links if j in place} - {k} for k, each in enumerate(decisions)],
        present=[footprint(Action.standing(pose, camera)) for pose, camera in poses],
        odds=_odds(mission, decisions, None),
    )


def _links(mission: Mission, decisions: Sequence[Decision], reach: float | None) -> list[list[int]]:
    """Link the robots within range, nearest first, as far as their caps allow."""
    robots = [mission.robots[each.robot] for each in decisions]
    places = [(each.briefing.pose.x, each.briefing.pose.y) for each in decisions]
    ranges = [robot.comm_range if reach is None else reach for robot in robots]
    requests = []
    for i, near in enumerate(range_graph(places, ranges)):
        wanted = sorted((math.dist(places[i], places[j]), i, j) for j in near)
        requests += wanted[: robots[i].max_in_neighbors]
    graph: list[list[int]] = [[] for _ in robots]
    served: Counter[int] = Counter()
    for _, hearer, sender in sorted(requests):
        if served[sender] != robots[sender].max_out_neighbors:
            served[sender] += 1
            graph[hearer].append(sender)
    return [sorted(heard) for heard in graph]


def _odds(
    mission: Mission, decisions: Sequence[Decision], reach: float | None
) -> list[list[float]] | None:
    """Return what `rag-refined` assumes about robots out of range."""
    if len(mission.robots) == 1:
        return None
    area, odds = mission.grid.area, []
    for each in decisions:
        robot, pose = mission.robots[each.robot], each.briefing.pose
        goals = [area.to_local(option.goal.x, option.goal.y) for option in each.options]
        hearing = robot.comm_range if reach is None else reach
        here, bounds = area.to_local(pose.x, pose.y), (0.0, 0.0, area.width, area.height)
        odds.append(unheard_odds(here, goals, robot.camera.reach, hearing, bounds))
    return odds


# Two machines may round a sine differently.
_TOLERANCE = 1e-6
_GAIN_ALONE, _NEGOTIATION_ALONE = "only the gain matches", "only the negotiation matches"
_HIGHEST_BID = 1e12


@dataclass(frozen=True)
class Verdict:
    """How far a replay agreed with its bag."""

    confirmed: int
    difference: str | None = None  # the first one, in words
    by_gain_alone: int = 0  # of the confirmed: another action, whose gain is near enough
    by_negotiation_alone: int = 0  # of the confirmed: their options can no longer be valued


def replay(run: Run, *, trust_objective: bool = False) -> Verdict:
    """Replay step by step, up to the first decision that differs."""
    if run.scenario.objective and not trust_objective:
        raise InputError(
            f"{run.name}: objective: this run used the Python function {run.scenario.objective!r}. "
            "Replay must import and run it; if you trust the bag, add --trust-objective."
        )
    planners: dict[tuple[int, int], Planner] = {}  # by robot and boot
    steps: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
    matches: Counter[str | None] = Counter()  # by how far they go
    earlier = is_from_earlier_planner(run)

    def verdict(difference: str | None) -> Verdict:
        in_part = matches[_GAIN_ALONE], matches[_NEGOTIATION_ALONE]
        return Verdict(matches.total(), difference, *in_part)

    for step in run.steps:
        for decision in run.decisions(step):
            life = decision.robot, decision.boot
            if life not in planners:
                planners[life] = Planner(run.mission, decision.robot)
            difference = _compare(run, planners[life], decision, earlier)
            if difference not in (None, _GAIN_ALONE, _NEGOTIATION_ALONE):
                name = run.mission.robots[decision.robot].name
                text = f"step {step}, robot {name}: {difference}."
                if missing := set(range(1, step)) - steps[life]:
                    text += (
                        f" The bag has no decision of this boot of {name} in step {max(missing)}. "
                        "If it made one that was not recorded, replay lacks part of its memory."
                    )
                return verdict(text)
            steps[life].add(step)
            matches[difference] += 1
    return verdict(None)


def is_from_earlier_planner(run: Run) -> bool:
    """Tell whether the way in which the run's options were listed is gone."""
    versions = [each.planner_version for each in run.recordings]
    return any(version is not None and version < PLANNER_VERSION for version in versions)


def version_remark(run: Run) -> str | None:
    """Say so if the bag may come from a release that decides differently."""
    versions = {recording.planner_version for recording in run.recordings} - {PLANNER_VERSION}
    if others := sorted(version for version in versions if version is not None):
        return (
            f"This bag was recorded with planner version {others[0]}, and this rag_ros has version "
            f"{PLANNER_VERSION}, which decides differently. Replay it with the release that "
            "recorded it; `rag analyze` works on it as it is."
        )
    if versions:
        return "The bag does not name its planner version. Was it recorded with another release?"
    return None


def _compare(run: Run, planner: Planner, recorded: Decision, earlier: bool) -> str | None:
    try:
        again = planner.begin(recorded.briefing, recorded.options if earlier else ())
        slack = run.unrecorded_worth(planner, recorded) * (1 + _TOLERANCE)
        if not run.can_value(recorded):
            return _compare_negotiation(run.scenario, again, recorded)
        for heard in recorded.heard:
            again.hear(heard)
    except (ValueError, OverflowError, IndexError) as error:
        return f"its recorded inputs cannot be used ({error})"
    if not again.done:
        return f"it chose {_spell(recorded.action)}, but in replay it is still waiting"
    same = partial(_same, cells=run.mission.coverable.size)
    if slack and abs(again.gain - recorded.gain) <= slack:
        return None if same(again.action, recorded.action) else _GAIN_ALONE
    if not _same_way(again.action, recorded.action):
        return (
            f"it chose {_spell(recorded.action)} with gain {recorded.gain:.6g}, but replay chooses "
            f"{_spell(again.action)} with gain {again.gain:.6g}"
        )
    if not same(again.action, recorded.action):
        return "it drives the same way, but in replay it has another route or owns other places"
    if not _close(again.gain, recorded.gain):
        return f"the action is the same, but its gain is {again.gain:.9g}, not {recorded.gain:.9g}"
    if len(again.options) != len(recorded.options) or not all(
        map(same, again.options, recorded.options)
    ):
        return "the action is the same, but replay offers other options than it had"
    return None


def _compare_negotiation(scenario: Scenario, again: Negotiation, recorded: Decision) -> str:
    """Check only that a robot waited as the protocol demands. Its action is one of its options.

    Gains only fall, so under RAG the final one alone gives the same commit. With drafts, robots
    commit in the order of bids that they do not record, and only the wait for the drafts is known.
    """
    drafts = REGISTRY[scenario.algorithm].hints
    gain = _HIGHEST_BID if drafts else recorded.gain
    again.negotiator = make_negotiator(
        scenario.algorithm, recorded.robot, lambda _: [gain], dict.fromkeys(again.partners)
    )
    for heard in recorded.heard:
        if again.done and not drafts:
            return f"with gain {gain:.6g} it would have committed sooner than it did"
        again.hear(heard)
    if not again.done:
        return f"it chose {_spell(recorded.action)}, but in replay it is still waiting"
    if not drafts and again.neighbors_used != recorded.neighbors:
        return "it names other neighbors than those that it took into account"
    return _NEGOTIATION_ALONE


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_TOLERANCE, abs_tol=1e-12)


def _same(a: Action, b: Action, cells: int) -> bool:
    """Compare two actions on a grid of so many cells."""
    return a == b or (_same_way(a, b) and _same_work(a.work, b.work, cells))


def _same_way(a: Action, b: Action) -> bool:
    apart = math.dist(*((each.goal.x, each.goal.y, each.far_x, each.far_y) for each in (a, b)))
    turn = math.remainder(a.goal.yaw - b.goal.yaw, math.tau)
    if a.views != b.views or a.levels != b.levels:
        return False
    off = [math.hypot(p.x - q.x, p.y - q.y) for p, q in zip(a.path, b.path, strict=True)]
    return max(apart, abs(turn), *off) <= _TOLERANCE


def _same_work(a: Work | None, b: Work | None, cells: int) -> bool:
    if a is None or b is None:
        return a is b
    # Two builds of zlib may pack one set differently.
    sets = (a.cells, b.cells), (a.relieved, b.relieved)
    return (
        (a.number, a.route) == (b.number, b.route)
        and _close(a.seconds, b.seconds)
        and all(Cells.decode(x, cells) == Cells.decode(y, cells) for x, y in sets)
    )


def _spell(action: Action) -> str:
    goal = action.goal
    return f"({goal.x:.3f}, {goal.y:.3f}, {math.degrees(goal.yaw):.0f} deg)"
