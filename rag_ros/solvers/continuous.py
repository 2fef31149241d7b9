"""Constraint-distributed continuous greedy (Robey et al., arXiv 1909.13676)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rag_ros.core.errors import InputError
from rag_ros.core.graph import Graph, connected_links
from rag_ros.core.problem import Problem, Solution
from rag_ros.core.protocol import A

MAX_ENTRIES = 10_000_000  # every robot holds a number for every action of the team


def continuous_greedy(
    problem: Problem[A], samples: int = 10, rounds: int = 100, seed: int = 0
) -> Solution:
    """Grow each robot's fractional vector for T `rounds`, with gradients from M `samples`."""
    if samples < 1 or rounds < 1:
        raise InputError(f"samples and rounds must be at least 1, found {samples} and {rounds}")
    links = connected_links(problem.neighbors, "continuous-greedy")
    count = len(links)
    ground = [action for options in problem.actions for action in options]
    if count * len(ground) > MAX_ENTRIES:
        raise InputError(
            f"continuous-greedy is limited to {MAX_ENTRIES:,} robots × actions of the team; "
            "use fewer robots, or rag"
        )
    edges = np.cumsum([0, *map(len, problem.actions)]).tolist()
    blocks = [range(edges[i], edges[i + 1]) for i in range(count)]
    mixing = _metropolis(links)
    rng = np.random.default_rng(seed)
    vectors = np.zeros((count, len(ground)))
    for _ in range(rounds):
        vectors = mixing @ vectors
        for vector, block in zip(vectors, blocks, strict=True):
            drawn = rng.random((samples, len(ground))) < vector
            slopes = [_slopes(problem, ground, block, row.nonzero()[0].tolist()) for row in drawn]
            vector[block[np.sum(slopes, axis=0).argmax()]] += count / rounds
    # Drawing from a robot's own block keeps the multilinear extension's value in expectation.
    shares = [vector[block] for vector, block in zip(vectors, blocks, strict=True)]
    choice = tuple(int(rng.choice(len(share), p=share / share.sum())) for share in shares)
    evaluations = tuple(rounds * samples * len(block) for block in blocks)
    messages = rounds * sum(map(len, links))
    largest = len(ground) if messages else 0
    return Solution(
        actions=choice,
        value=problem.value(choice),
        rounds=rounds,
        evaluations=evaluations,
        messages=messages,
        largest_message=largest,
    )


def _slopes(problem: Problem[A], ground: list[A], block: range, drawn: list[int]) -> list[float]:
    """Return f(R with a) - f(R without a) for the sampled set R and each action a of a block."""
    gains = problem.objective.gains
    slopes = list(gains(ground[block.start : block.stop], [ground[k] for k in drawn]))
    for own in drawn:
        if own in block:
            others = [ground[k] for k in drawn if k != own]
            slopes[own - block.start] = gains([ground[own]], others)[0]
    return slopes


def _metropolis(links: Graph) -> NDArray[np.float64]:
    """Return doubly stochastic weights that each robot can work out from its neighbors' degrees."""
    weights = np.zeros((len(links), len(links)))
    for i, heard in enumerate(links):
        for j in heard:
            weights[i, j] = 1 / (1 + max(len(heard), len(links[j])))
        weights[i, i] = 1 - weights[i].sum()
    return weights
