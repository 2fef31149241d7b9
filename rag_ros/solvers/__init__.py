"""One-step solvers for study: Algorithm 1, its refinement, baselines and the optimum."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from typing import Any

from rag_ros.core.errors import InputError
from rag_ros.core.problem import Problem, Solution
from rag_ros.solvers.continuous import continuous_greedy
from rag_ros.solvers.exact import exact
from rag_ros.solvers.greedy import dfs_greedy, isolated, partition_greedy, sequential
from rag_ros.solvers.rag import rag
from rag_ros.solvers.refined import rag_refined

_SOLVERS: dict[str, Callable[..., Solution]] = {
    "rag": rag,
    "rag-refined": rag_refined,
    "isolated": isolated,
    "sequential": sequential,
    "dfs-greedy": dfs_greedy,
    "continuous-greedy": continuous_greedy,
    "partition-greedy": partition_greedy,
    "exact": exact,
}
_RANDOMIZED = (continuous_greedy, partition_greedy)

ALGORITHMS = tuple(_SOLVERS)


def solve(
    problem: Problem[Any], algorithm: str = "rag", *, seed: int = 0, **settings: Any
) -> Solution:
    """Choose one action per robot.

    Args:
        problem: The objective, the actions and the graph.
        algorithm: One of `ALGORITHMS`; docs/library.md describes them.
        seed: Decides the draws of `continuous-greedy` and `partition-greedy`. The other
            algorithms draw nothing.
        **settings: `samples` and `rounds` for `continuous-greedy`, `partitions` for
            `partition-greedy`, and `time_limit` in seconds for `exact`.

    Returns:
        The actions' indices, their value, and the rounds, evaluations and messages that it took.

    Raises:
        InputError: If the algorithm is unknown, a setting is out of range, or the objective is
            a function that returns anything but a finite number. Also if the algorithm cannot
            take the problem: `dfs-greedy` and `continuous-greedy` need a connected graph, and
            the latter limits the team's size; `partition-greedy` needs a full graph; `exact`
            must finish in time, and needs scipy 1.9 for its MILP.
        TypeError: If the algorithm has no such setting.
    """
    solver = _SOLVERS[check_algorithm(algorithm)]
    if solver in _RANDOMIZED:
        settings["seed"] = seed
    return solver(problem, **settings)


def check_algorithm(name: str) -> str:
    """Return `name`, or say which algorithms there are."""
    if name not in _SOLVERS:
        near = difflib.get_close_matches(name.lower(), ALGORITHMS, n=1)
        hint = f"did you mean '{near[0]}'? " if near else ""
        raise InputError(f"no algorithm '{name}'; {hint}Choose from {', '.join(ALGORITHMS)}")
    return name
