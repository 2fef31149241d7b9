"""How long whole missions take, over seeds, and how long a robot plans."""

from __future__ import annotations

import gc
import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rag_ros.analysis.results.figures import percent
from rag_ros.experiments.central import central_plan
from rag_ros.experiments.runner import estimate, plus_minus, sample, table
from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.messages.events import Output
from rag_ros.messages.records import Decision
from rag_ros.robot.planning.planner import Planner
from rag_ros.scenario.schema import Scenario
from rag_ros.sim.run import simulate


class _Case(NamedTuple):
    scenario: str | None
    flags: Mapping[str, Any]
    central: bool = False


_CENTRAL = "central plan"
# Each differs from the defaults in one thing; the two after `range 15` from that row.
_COVERING: dict[str, dict[str, Any]] = {
    "defaults": {},
    _CENTRAL: {},
    "differential": {"drive": "differential"},
    "realistic base": {"base": "realistic"},
    "stepwise": {"motion": "stepwise"},
    "30% loss": {"loss": 0.3},
    "unlimited range": {"comm_range": math.inf},
    "range 15": {"comm_range": 15},
    "range 15, beacon_range 15": {"comm_range": 15, "beacon_range": 15.0},
    "range 15, 2 hops": {"comm_range": 15, "hops": 2},
    "rag-robust": {"algorithm": "rag-robust"},
    "no-negotiation": {"algorithm": "no-negotiation"},
    "share_bytes 0": {"share_bytes": 0},
    "isolated": {"algorithm": "isolated"},
    "coverage_target 0.95": {"coverage_target": 0.95},
}
_BUNDLED = {
    **{name: _Case(name, {}) for name in ("default", "building", "mixed", "survey")},
    "turtlebot3, realistic base": _Case("turtlebot3", {"base": "realistic"}),
}
_FIGURES = {
    "monitoring": {
        "Mean seconds between visits": ("seconds_between_visits", "mean"),
        "Worst seconds between visits": ("seconds_between_visits", "worst"),
        "Mean seconds since the last visit": ("seconds_between_visits", "mean_age"),
    },
    "tracking": {"Mean targets in view": ("targets_in_view", "mean")},
}


def missions(
    instances: int = 10,
    seed: int = 0,
    jobs: int | None = None,
    only: Sequence[str] = ("covering", "bundled", "planning", *_FIGURES),
    rows: Sequence[str] = tuple(_COVERING),
    map: str = "100x100",
    robots: str = "10",
    sensing_radius: str = "5",
    comm_range: str = "30",
    move: str = "2",
) -> None:
    """Measure whole missions over seeds, in seconds and meters.

    The flags from --map on describe the team for `covering` and `planning`, as in `rag simulate`.
    """
    team = {"map": map, "robots": robots, "move": move}
    team |= {"sensing_radius": sensing_radius, "comm_range": comm_range}
    run = partial(sample, instances=instances, seed=seed, jobs=jobs)
    load_scenario(None, **team)  # the map's errors and notes come once, not from every run
    covering = {
        name: _Case(None, team | _COVERING[name], central=name == _CENTRAL) for name in rows
    }
    parts = {
        "covering": partial(_times, run, "Until all is covered", covering, ratios=True),
        "bundled": partial(_times, run, "Bundled scenario", _BUNDLED, ratios=False),
        "planning": partial(_planning, {**team, "seed": seed}),
        **{name: partial(_against_isolated, run, name) for name in _FIGURES},
    }
    print(f"Means of {instances} seeds, with 95% confidence intervals")
    for part in only:
        print(f"\n{parts[part]()}", flush=True)


def _times(run: Callable[..., Any], title: str, cases: Mapping[str, _Case], ratios: bool) -> str:
    results = np.array(run(_cover, cases.values())).swapaxes(1, 2)
    rows = [[title, "Seconds", "Meters", "Collisions", "Ratio"]]
    for name, (seconds, meters, collisions) in zip(cases, results, strict=True):
        hits = "not counted" if cases[name].central else f"{collisions.sum():.0f}"
        if short := np.isinf(seconds).sum():
            rows.append([name, f"{short} runs fall short", "", hits, ""])
        else:
            means = plus_minus(*estimate(seconds), 1), plus_minus(*estimate(meters), 0)
            rows.append([name, *means, hits, f"{seconds.mean() / results[0, 0].mean():.2f}"])
    head, *body = (row if ratios else row[:-1] for row in rows)
    return table(head, body)


def _load_again(name: str | None, flags: Mapping[str, Any]) -> Scenario:
    logging.disable(logging.WARNING)
    try:
        return load_scenario(name, **flags)
    finally:
        logging.disable(logging.NOTSET)


def _cover(case: _Case, seed: int, index: int) -> tuple[float, float, int]:
    """Return the seconds, the meters and the collisions until the mission's end."""
    flags = dict(case.flags, seed=seed + index)
    beacon_range = flags.pop("beacon_range", None)
    scenario = _load_again(case.scenario, flags).simulated
    mission = Mission(
        replace(scenario, network=replace(scenario.network, beacon_range=beacon_range))
    )
    if case.central:
        return *central_plan(mission), 0
    metrics = simulate(mission)
    seconds = metrics.seconds(len(metrics.coverage)) if metrics.ending == "covered" else math.inf
    return seconds, sum(metrics.distance), metrics.collision_counter.collisions


def _planning(flags: Mapping[str, Any]) -> str:
    """Time every decision of a whole mission again, each robot alone as in its own process."""
    mission = Mission(_load_again(None, flags))
    decisions: list[list[Decision]] = [[] for _ in mission.robots]

    def keep(now: float, robot: int, output: Output) -> None:
        if isinstance(output, Decision):
            decisions[robot].append(output)

    metrics = simulate(mission, keep)
    gc.collect()
    gc.freeze()  # no robot's collector has the whole team's mission to go through
    firsts, steps, pauses = [], [], []
    for robot, own in enumerate(decisions):
        mission = Mission(mission.scenario)  # without what other robots have cached
        planner = Planner(mission, robot)
        firsts.append(_timed(planner.prepare))
        for decision in own:
            parts = [_timed(partial(_decide, planner, decision))]
            while planner.searches:
                parts.append(_timed(planner.search))
            steps.append(sum(parts))
            pauses += parts
    figures = np.mean(steps), np.percentile(pauses, 99), max(pauses)
    row = [f"{len(steps)} decisions, to {percent(metrics.coverage[-1], 0)}", f"{max(firsts):.2f}"]
    head = ["Planning", "First route, worst (s)", "A step, mean (ms)"]
    head += ["At a stretch, 99th percentile (ms)", "Worst (ms)"]
    return table(head, [row + [f"{seconds * 1e3:.1f}" for seconds in figures]])


def _decide(planner: Planner, decision: Decision) -> None:
    negotiation = planner.begin(decision.briefing)
    for heard in decision.heard:
        negotiation.hear(heard)
    assert negotiation.coin(decision.briefing.nearest_stranger) == decision.coin


def _timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _against_isolated(run: Callable[..., Any], name: str) -> str:
    results, rows = run(partial(_summary, name), ("rag", "isolated")), []
    for title, (group, key) in _FIGURES[name].items():
        rag, isolated = np.array([[summary[group][key] for summary in own] for own in results])
        ahead = rag > isolated if name == "tracking" else rag < isolated
        cells = (plus_minus(*estimate(values), 1) for values in (rag, isolated, rag - isolated))
        rows.append([title, *cells, f"{ahead.sum()} of {len(ahead)}"])
    return table([name.capitalize(), "rag", "isolated", "Difference", "Seeds with rag ahead"], rows)


def _summary(name: str, algorithm: str, seed: int, index: int) -> dict[str, Any]:
    return simulate(Mission(load_scenario(name, algorithm=algorithm, seed=seed + index))).summary()
