"""Make a recorded run's decisions again; exit with 0 if all match, and with 1 if one differs.

With --algorithm, --comm-range, --hops or --removals, show instead what the team would have gained
in each step, from the same poses and options.
"""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from rag_ros.algorithms.registry import REGISTRY
from rag_ros.cli.analyze import add_bag_arguments, runs_from
from rag_ros.cli.flags import at_least
from rag_ros.errors import InputError

if TYPE_CHECKING:
    from rag_ros.analysis.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the bags and what to change."""
    add_bag_arguments(parser)
    parser.add_argument("--algorithm", metavar="NAME", help="any algorithm of `rag solve`")
    parser.add_argument("--comm-range", metavar="METERS", help="for every robot; or `unlimited`")
    parser.add_argument("--hops", type=at_least(1), metavar="N", help="for the rag algorithms")
    parser.add_argument(
        "--removals", type=at_least(0), metavar="N", help="for rag-robust and resilient-greedy"
    )
    parser.add_argument(
        "--trust-objective",
        action="store_true",
        help="import and run the Python function that the bag's scenario names as its objective",
    )


def run(args: argparse.Namespace) -> int:
    """Confirm the decisions, or show the alternative."""
    from rag_ros.algorithms.solvers import check_algorithm
    from rag_ros.analysis.replay import solver_for
    from rag_ros.inputs import load_scenario

    algorithm = None if args.algorithm is None else check_algorithm(solver_for(args.algorithm))
    reach = None
    if args.comm_range:  # read and checked as everywhere else
        reach = load_scenario("paper", comm_range=args.comm_range).robots[0].comm_range
    changes = {name: n for name in ("hops", "removals") if (n := vars(args)[name]) is not None}
    status = 0
    for each in runs_from(args):
        for note in each.notes:
            print(f"note: {note}", file=sys.stderr)
        if algorithm is None and reach is None and not changes:
            status |= _confirm(each, args.trust_objective)
        else:
            _show_alternative(each, algorithm, reach, changes)
    return status


def _confirm(run: Run, trust_objective: bool) -> int:
    from rag_ros.analysis.replay import is_from_earlier_planner, replay, version_remark

    verdict = replay(run, trust_objective=trust_objective)
    if verdict.difference:
        print(f"{run.name}: {verdict.confirmed} decisions match. The first that differs:")
        print(verdict.difference)
        if remark := version_remark(run):
            print(remark)
    elif run.malformed:
        print(
            f"{run.name}: {verdict.confirmed} decisions match, but {run.malformed} messages are "
            "damaged or do not fit the scenario."
        )
    else:
        steps = f"{run.steps[0]} to {run.steps[-1]}"
        print(f"{run.name}: all {verdict.confirmed} decisions match, in steps {steps}.")
        if is_from_earlier_planner(run):
            print("An earlier planner listed their options, so those were taken from the bag.")
    if verdict.by_negotiation_alone:
        drafts = REGISTRY[run.scenario.algorithm].hints
        rule = "waited for its neighbors' drafts" if drafts else "committed in turn, by its gain"
        print(
            f"Of these, {verdict.by_negotiation_alone} chose among paths, which that planner "
            "valued in a way that is gone. Their gains were not computed again: replay checked "
            f"only that the robot {rule}, and took one of its options."
        )
    if verdict.by_gain_alone:
        print(
            f"Of these, {verdict.by_gain_alone} match in their gain alone: that planner gave up "
            "cells without recording it."
        )
    return int(bool(verdict.difference or run.malformed))


def _show_alternative(
    run: Run, algorithm: str | None, reach: float | None, changes: dict[str, int]
) -> None:
    from rag_ros.algorithms.solvers import check_setting
    from rag_ros.analysis.certificates import describe_worth
    from rag_ros.analysis.replay import solver_for, what_if

    label = (algorithm or run.scenario.algorithm) + ("" if reach is None else f", range {reach:g}")
    for name, value in changes.items():
        check_setting(algorithm or solver_for(run.scenario.algorithm), name)
        label += f", {name} {value}"
    width = max(len(label), 10)

    def line(step: object, recorded: float, baseline: float, changed: float) -> str:
        change = f"{changed / baseline - 1:+.1%}" if baseline else "-"
        return f"{step!s:>5} {recorded:10.2f} {baseline:10.2f}  {changed:{width}.2f} {change:>8}"

    print(f"{run.name}: weighted square meters seen or taken over. {describe_worth(run.scenario)}")
    print(f"baseline: {run.scenario.method} on the recorded links, had all robots known the same.")
    if lost := changes.get("removals"):
        print(f"Each value is what is left after the worst loss of {lost} of the robots.")
    print(f" step   recorded   baseline  {label:>{width}}   change")
    solved, refusal = [], ""
    for outcome in what_if(run, algorithm, reach, **changes):
        if outcome.changed is None:
            refusal = outcome.refusal
            print(f"{outcome.step:5} {outcome.recorded:10.2f} {outcome.baseline:10.2f}  {refusal}")
        else:
            solved.append((outcome.recorded, outcome.baseline, outcome.changed))
            print(line(outcome.step, *solved[-1]), flush=True)
    if not solved:
        raise InputError(f"{run.name}: no step could be solved. {refusal}")
    total = line("total", *map(sum, zip(*solved, strict=True)))
    print(f"{total} (solved steps)" if refusal else total)
