"""Run seeded schedules of loss, delay, partitions and crashes; exit 1 if any fails."""

from __future__ import annotations

import argparse
import statistics

from rag_ros.benchmarks.common import add_sampling_arguments, parallel_map, table
from rag_ros.sim.faults import Verdict, fault_scenario, judge


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the benchmark's arguments."""
    add_sampling_arguments(parser, instances=2000)


def run(args: argparse.Namespace) -> int:
    """Print the totals, and each schedule that failed."""
    verdicts = parallel_map(_judge, range(args.seed, args.seed + args.instances), args.jobs)
    figures = {
        "Schedules": len(verdicts),
        "Collisions": sum(verdict.collisions for verdict in verdicts),
        "Decisions past the deadline": sum(verdict.late_decisions for verdict in verdicts),
        "Maps unfinished": sum(verdict.unfinished for verdict in verdicts),
        "Timeouts": sum(verdict.timeouts for verdict in verdicts),
        "Median steps": round(statistics.median(verdict.steps for verdict in verdicts)),
        "Most steps": max(verdict.steps for verdict in verdicts),
    }
    print(table([list(figures), [f"{figure:,}" for figure in figures.values()]]))
    failed = [verdict for verdict in verdicts if not verdict.passed]
    for verdict in failed:
        print(verdict)
    return 1 if failed else 0


def _judge(seed: int) -> Verdict:
    return judge(fault_scenario(seed))
