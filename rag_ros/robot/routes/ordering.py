"""Put runs of waypoints in the order, and each in the direction, that joins them most quickly.

This is a traveling salesman's path, found by 2-opt and Or-opt from nearest neighbors. Distances
begin as straight lines, and are measured on the floor only once the path uses them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rag_ros.robot.routes import Searching
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.terrain import Terrain
from rag_ros.robot.routes.viewpoints import Run

_AT_ONCE = 150  # runs; the cost grows with the cube of this
_LONGEST_MOVED = 3  # runs
_ROUNDS = 8  # of ordering and measuring
_ZIGZAG = 1.08  # by which the mesh can make a straight line longer
_NO_WAY = 1e9


def joined(route: Route, runs: Sequence[Run]) -> Searching[Route]:
    """Return a route that goes on through some runs, without those to which no way leads."""
    terrain, points = route.terrain, list(route.points)
    home = points[0]
    runs = _nearest_first(points[-1], runs)
    for first in range(0, len(runs), _AT_ONCE):
        closes = route.closed and len(runs) <= _AT_ONCE
        part = runs[first : first + _AT_ONCE]
        for run in (yield from _ordered(terrain, points[-1], part, home if closes else None)):
            yield
            if (way := terrain.way(points[-1], run[0])) is not None:
                points += [*way, *run[1:]]
    if route.closed:
        points += terrain.way(points[-1], home) or []
    return route.through(points)


def _nearest_first(at: complex, runs: Sequence[Run]) -> list[Run]:
    ends, ordered = np.array([(run[0], run[-1]) for run in runs], complex), []
    for _ in runs:
        k, backward = divmod(int(np.abs(ends - at).round(6).argmin()), 2)
        ordered.append(runs[k][::-1] if backward else runs[k])
        at, ends[k] = ordered[-1][-1], math.inf
    return ordered


def _ordered(
    terrain: Terrain, start: complex, runs: Sequence[Run], end: complex | None
) -> Searching[list[Run]]:
    """Run k is entered at node 2k and left at 2k + 1, or the other way round."""
    nodes = [point for run in runs for point in (run[0], run[-1])]
    nodes += [start, start if end is None else end]
    meters = np.abs(np.subtract.outer(nodes, nodes))
    if end is None:
        meters[-1] = meters[:, -1] = 0.0
    known, cells = meters == 0, np.array([terrain.entry(point) or 0 for point in nodes])
    path = np.array([len(nodes) - 2, *range(2 * len(runs)), len(nodes) - 1])
    for _ in range(_ROUNDS):
        while (better := _improved(path, meters)) is not None:
            path = better
            yield
        guesses = [(a, b) for a, b in path.reshape(-1, 2).tolist() if not known[a, b]]
        wrong = [(a, b) for a, b in guesses if math.isinf(terrain.cost(nodes[a], nodes[b]))]
        for a, b in wrong:
            yield
            for flood in terrain.floods(cells[[a]], cells[[b]]):
                if (found := flood.meters_to(cells))[b] < math.inf:
                    break
            found[b] = min(found[b], _NO_WAY)
            news = np.isfinite(found) & ~known[a]
            meters[a, news] = meters[news, a] = np.maximum(found[news] / _ZIGZAG, meters[a, news])
            known[a, news] = known[news, a] = True
        if not wrong:
            break
    return [runs[node // 2][:: -1 if node % 2 else 1] for node in path[1:-1:2].tolist()]


def _improved(path: Any, meters: Any) -> Any:
    """Return a path after the best change, if any. Its link k leads from node 2k to 2k + 1."""
    tails, heads = path[::2], path[1::2]
    links, count = meters[tails, heads], len(tails)
    between_tails, between_heads = meters[np.ix_(tails, tails)], meters[np.ix_(heads, heads)]
    onward = meters[np.ix_(tails, heads)]
    gains = np.triu(links[:, None] + links - between_tails - between_heads, 1).round(6)
    i, j = divmod(int(gains.argmax()), count)
    best, parts = gains[i, j], [path[: 2 * i + 1], path[2 * j : 2 * i : -1], path[2 * j + 1 :]]
    for size in range(1, min(_LONGEST_MOVED + 1, count - 1)):
        # The runs between the links i and i + size go into link j.
        saved = (links[:-size] + links[size:] - onward.diagonal(size))[:, None] + links
        apart = np.subtract.outer(np.arange(count - size), np.arange(count))
        saved[(apart <= 0) & (apart >= -size)] = -math.inf
        forward, backward = (
            onward.T[:-size] + onward[size:],
            between_tails[size:] + between_heads[:-size],
        )
        for direction, added in ((1, forward), (-1, backward)):
            gains = (saved - added).round(6)
            i, j = divmod(int(gains.argmax()), count)
            if gains[i, j] > best:
                rest = np.delete(path, slice(2 * i + 1, 2 * (i + size) + 1))
                moved, at = path[2 * i + 1 : 2 * (i + size) + 1], 2 * (j - size * (j > i)) + 1
                best, parts = gains[i, j], [rest[:at], moved[::direction], rest[at:]]
    return np.concatenate(parts) if best > 1e-3 else None
