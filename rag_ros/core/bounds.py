"""The cost of not hearing everyone (`coin`), and two upper bounds on the optimum."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from rag_ros.core.errors import InputError
from rag_ros.core.problem import Problem
from rag_ros.core.protocol import A

MAX_JOINT_ACTIONS = 1_000_000


def coin(problem: Problem[A], robot: int, *, exact: bool = True) -> float:
    """Return the worst overlap of one of a robot's actions with its non-neighbors' actions.

    Args:
        problem: The objective, the actions and the graph.
        robot: The robot's index.
        exact: Whether to try every joint action of the non-neighbors. Otherwise they are taken
            to do all of their actions at once, which gives a quick upper bound.

    Returns:
        The overlap, in the objective's units.

    Raises:
        InputError: If the exact value takes more than 1,000,000 joint actions.
        IndexError: If the problem has no such robot.
    """
    objective, own = problem.objective, problem.actions[robot]
    heard = {robot, *problem.neighbors[robot]}
    unheard = [options for j, options in enumerate(problem.actions) if j not in heard]
    alone = objective.gains(own, [])

    def overlap(given: Sequence[A]) -> float:
        return max(a - b for a, b in zip(alone, objective.gains(own, given), strict=True))

    if not exact:
        return overlap([action for options in unheard for action in options])
    # With 2nd-order submodularity, an action that takes nothing alone takes nothing in company.
    rivals = [[action for action in options if overlap([action]) > 0] for options in unheard]
    rivals = [options for options in rivals if options]
    if math.prod(map(len, rivals)) > MAX_JOINT_ACTIONS:
        raise InputError(
            f"the exact coin of robot {robot} takes more than {MAX_JOINT_ACTIONS:,} joint "
            "actions; use exact=False or coin_bound"
        )
    return max(map(overlap, itertools.product(*rivals)))


def coin_certificate(
    problem: Problem[A], choice: Sequence[int], coins: Sequence[float] | None = None
) -> float:
    """Bound the optimum by Theorem 1.

    Args:
        problem: The problem that was solved.
        choice: One action index per robot, chosen by `rag` or `rag-refined`. For any other
            choice the result need not be a bound.
        coins: An upper bound on each robot's `coin`, on the graph that was used. By default,
            the quick ones on the problem's graph.

    Returns:
        Twice the choice's value plus the sum of the coins, which is at least the optimum.

    Raises:
        ValueError: If `choice` has too few indices, or too many while `coins` are given.
        IndexError: If it names a robot or an action that the problem does not have.
    """
    if coins is None:
        coins = [coin(problem, i, exact=False) for i in range(len(choice))]
    return 2 * problem.value(choice) + sum(coins)


def gain_certificate(problem: Problem[A], choice: Sequence[int], *, local: bool = False) -> float:
    """Bound the optimum, for any choice, by its value plus each robot's best further gain.

    Args:
        problem: A problem with a monotone, submodular objective.
        choice: One action index per robot, from any solver.
        local: Whether each robot takes that gain given only its own and its in-neighbors'
            actions. The bound is then looser, but needs no central knowledge.

    Returns:
        A value that is at least the optimum.

    Raises:
        ValueError: If `choice` does not have one index per robot.
        IndexError: If it names an action that a robot does not have.
    """
    chosen = problem.chosen(choice)
    bound = problem.objective.value(chosen)
    for i, options in enumerate(problem.actions):
        known = [chosen[j] for j in (i, *problem.neighbors[i])] if local else chosen
        # The chosen action adds nothing to itself, though a second look at a target would.
        gains = problem.objective.gains(options, known)
        bound += max((gain for k, gain in enumerate(gains) if k != choice[i]), default=0)
    return bound
