"""Measure whole missions over seeds: covering, monitoring and tracking, beside `isolated`."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from rag_ros.benchmarks.common import add_sampling_arguments, estimate, parallel_map, table
from rag_ros.inputs import load_scenario
from rag_ros.maps.cameras import Optics
from rag_ros.maps.world import World
from rag_ros.model.events import Output
from rag_ros.model.messages import Decision
from rag_ros.robot.planning.planner import Planner
from rag_ros.sim.run import Simulation, simulate

_TEAM = {"robots": 10, "sensing_radius": 5, "comm_range": 30, "move": 2, "memory": "cumulative"}
_COVERING: dict[str, dict[str, Any]] = {
    "defaults": {},
    "30% loss": {"loss": 0.3},
    "unlimited range": {"comm_range": math.inf},
    "no-negotiation": {"algorithm": "no-negotiation"},
    "isolated": {"algorithm": "isolated"},
    "share_bytes 0": {"share_bytes": 0},
    "lookahead 1": {"lookahead": 1},
}
_FIGURES = {
    "monitoring": {
        "Mean steps between visits": ("steps_between_visits", "mean"),
        "Worst steps between visits": ("steps_between_visits", "worst"),
        "Mean steps since the last visit": ("steps_between_visits", "mean_age"),
    },
    "tracking": {"Mean targets in view": ("targets_in_view", "mean")},
}
_PARTS = ("covering", "planning", *_FIGURES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the benchmark's arguments."""
    add_sampling_arguments(parser, instances=10)
    parser.add_argument("--map", default="100x100", help="for covering; default: %(default)s")
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="default: all")


def run(args: argparse.Namespace) -> int:
    """Print a table for each part."""
    seeds = range(args.seed, args.seed + args.instances)
    team = {**_TEAM, "map": args.map}
    load_scenario(None, **team)  # a bad map is reported once, not by every worker
    print(f"Means of {len(seeds)} seeds, with 95% confidence intervals")
    for part in args.only:
        if part == "covering":
            rows = _covering(team, seeds, args.jobs)
        elif part == "planning":
            rows = _planning({**team, "seed": args.seed})
        else:
            rows = _against_isolated(part, seeds, args.jobs)
        print(f"\n{table(rows)}", flush=True)
    return 0


def _covering(team: Mapping[str, Any], seeds: range, jobs: int | None) -> list[list[str]]:
    cases = [{**team, **change, "seed": seed} for change in _COVERING.values() for seed in seeds]
    results = np.reshape(parallel_map(_cover, cases, jobs), (len(_COVERING), len(seeds), 2))
    rows = [["Covering", "Steps to 95%", "Ratio", "Collisions"]]
    for name, result in zip(_COVERING, results, strict=True):
        steps = estimate(result[:, 0])
        ratio = steps.mean / results[0, :, 0].mean()
        rows.append([name, steps.show(1), f"{ratio:.2f}", f"{result[:, 1].sum():.0f}"])
    return rows


def _cover(flags: Mapping[str, Any]) -> tuple[float, float]:
    simulation = Simulation(World(load_scenario(None, **flags)))
    metrics = simulation.metrics
    while simulation.step() and max(metrics.coverage, default=0) < 0.95:
        pass
    return metrics.summary()["steps_to_95"] or math.inf, metrics.collision_counter.collisions


def _planning(flags: Mapping[str, Any]) -> list[list[str]]:
    """Time every decision of a whole mission again, each robot alone as in its own process."""
    world = World(load_scenario(None, **flags))
    decisions: list[list[Decision]] = [[] for _ in world.robots]

    def keep(now: float, robot: int, output: Output) -> None:
        if isinstance(output, Decision):
            decisions[robot].append(output)

    metrics = simulate(world, keep)
    seconds = []
    for robot, own in enumerate(decisions):
        world.optics = Optics(world.grid)  # without the views that other robots have cached
        planner = Planner(world, robot)
        for decision in own:
            began = time.perf_counter()
            negotiation = planner.begin(decision.briefing)
            for heard in decision.heard:
                negotiation.hear(heard)
            assert negotiation.coin == decision.coin
            seconds.append(time.perf_counter() - began)
    milliseconds = (f"{value * 1e3:.1f}" for value in np.percentile(seconds, [50, 95, 100]))
    return [
        ["Planning a step", "Median (ms)", "95th percentile (ms)", "Worst (ms)"],
        [f"{len(seconds)} decisions, to {metrics.coverage[-1]:.0%}", *milliseconds],
    ]


def _against_isolated(name: str, seeds: range, jobs: int | None) -> list[list[str]]:
    cases = [(name, algorithm, seed) for algorithm in ("rag", "isolated") for seed in seeds]
    summaries = parallel_map(_summarize, cases, jobs)
    rows = [[name.capitalize(), "rag", "isolated", "Difference", "Seeds with rag ahead"]]
    for title, (group, key) in _FIGURES[name].items():
        rag, isolated = np.reshape([summary[group][key] for summary in summaries], (2, -1))
        ahead = rag > isolated if name == "tracking" else rag < isolated
        cells = (estimate(values).show(1) for values in (rag, isolated, rag - isolated))
        rows.append([title, *cells, f"{ahead.sum()} of {len(seeds)}"])
    return rows


def _summarize(case: tuple[str, str, int]) -> dict[str, Any]:
    name, algorithm, seed = case
    return simulate(World(load_scenario(name, algorithm=algorithm, seed=seed))).summary()
