"""The first division of the area: a share for each founder, so that all finish at about one time.

Every robot derives it alike from the mission, so it takes no message and no route. The area is cut
in two, and each part again, where the cut is short and few robots must cross it. Robots that start
in one place fan out, and drones each get a block of lanes. Figures that decide a
cut are rounded, so that two machines agree.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View
from rag_ros.maps.cells import Cells
from rag_ros.maps.patches import Patches, nearest

_BORDER = 0.5  # meters of route that a meter of border adds
_ROUNDS = 5  # of dividing, and correcting for the ways to the shares
_FEW, _MANY = 8, 64  # robots: up to the one, cuts may be uneven; past the other, fewer are tried
_POLES = 4  # far-flung places, halfway between two of which a cut may run


class Member(NamedTuple):
    """What the division goes by. A robot's drive is its own affair."""

    start: complex  # in the area's own frame
    speed: float
    swath: float  # meters
    viewpoints: NDArray[np.int32]


def _in_time(arrivals: Any, rates: Any, work: float) -> NDArray[np.intp]:
    """Return the members that would get to the work before the others have done it all."""
    order = np.argsort(arrivals.round(2), kind="stable")
    ends = (work + (rates * arrivals)[order].cumsum()) / rates[order].cumsum()
    return np.sort(order[arrivals[order].round(2) <= ends.round(2)])


class Division:
    """Who first owns each cell."""

    def __init__(self, patches: Patches, team: Sequence[Member]) -> None:
        """Divide again and again, giving less to those who would finish last."""
        from scipy.ndimage import find_objects

        self._patches, self._team = patches, team
        self._starts = np.array([member.start for member in team]).round(3)
        used = np.flatnonzero(patches.loads)
        meters, found = nearest(patches.points[used], self._starts)
        self._homes = used[found]
        self._owners = np.zeros(len(patches.loads), np.int32)
        speeds = np.array([member.speed for member in team])
        swaths = np.array([member.swath for member in team])
        rates = speeds * (swaths.min() if patches.in_lanes else swaths)
        self._sizes, self.seconds = rates / rates.sum() * patches.loads.sum(), np.array([math.inf])
        needed = _in_time(meters / speeds, rates, patches.loads.sum())
        self._labels = np.zeros(patches.grid.shape, np.int16)
        for _ in range(1 if len(team) == 1 else _ROUNDS if len(team) <= _MANY else 2):
            self._cut(used, needed)
            owners = self._to_the_able(self._owners[patches.of_cells])
            work = np.bincount(owners, patches.efforts, len(team))
            seconds = (self._approaches(used) / speeds + work / rates).round(2)
            if seconds.max() < self.seconds.max():
                self.seconds, self._labels.flat[patches.cells] = seconds, owners + 1
            early = np.average(seconds, weights=rates) - seconds
            self._sizes = np.maximum(self._sizes + 0.7 * early * rates, self._sizes / 4).round(4)
        if patches.links is not None and len(team) <= _MANY:  # in the open, robots fan out
            self._untangle()
        self._windows = find_objects(self._labels, len(team))

    def share(self, member: int) -> Cells:
        """Return the cells that a member owns at first."""
        if (window := self._windows[member]) is None:
            return Cells()
        view = View(window[0].start, window[1].start, self._labels[window] == member + 1)
        return Cells.of(view, self._labels.shape[1])

    def _cut(self, part: Any, members: Any) -> None:
        """Give some patches to some members."""
        if len(members) == 1 or len(part) == 1:
            self._owners[part] = members[0]
            return
        patches, count = self._patches, len(members)
        links = None if patches.links is None else patches.links[part][:, part].tocoo()
        uneven = count <= _FEW and not patches.in_lanes
        cuts = []
        for levels, at_starts in self._levels(part, members):
            order, ranked = np.argsort(levels, kind="stable"), np.argsort(at_starts, kind="stable")
            loads, sizes = (
                patches.loads[part[order]].cumsum(),
                self._sizes[members[ranked]].cumsum(),
            )
            for size in range(1, count) if uneven else sorted({count // 2, (count + 1) // 2}):
                share = sizes[size - 1] / sizes[-1]
                at = np.clip(np.searchsorted(loads, share * loads[-1]), 1, len(part) - 1)
                below, level = np.zeros(len(part), bool), levels[order[at]]
                below[order[:at]] = True
                beyond = at_starts[ranked] - level
                crossing = beyond[:size].clip(0).sum() - beyond[size:].clip(None, 0).sum()
                if links is None:
                    border = np.count_nonzero(np.abs(levels - level) < patches.side) / 2
                else:  # a patch has about so many links across a line
                    border = np.count_nonzero(below[links.row] > below[links.col]) / 2.4
                # An uneven cut does less of the job.
                border *= patches.side / math.sqrt(4 * share * (1 - share) + 1e-9)
                cuts.append(
                    (round(crossing + _BORDER * border, 3), below, np.split(ranked, [size]))
                )
        _, below, (lower, upper) = min(cuts, key=lambda cut: cut[0])
        self._cut(part[below], np.sort(members[lower]))
        self._cut(part[~below], np.sort(members[upper]))

    def _levels(self, part: Any, members: Any) -> Iterator[tuple[Any, Any]]:
        """Yield ways to order some patches, each in meters, and where the starts lie in it."""
        patches, starts, homes = self._patches, self._starts[members], self._homes[members]
        points, hub = patches.points[part], starts.mean()
        if patches.in_lanes:
            yield part * patches.side, homes * patches.side
            return
        outward = points.mean() - hub
        if np.abs(starts - hub).max() < abs(outward) / 2:
            bearings = np.angle((points - hub) / outward) * abs(outward)
            yield bearings.round(3), ((starts - hub) / outward).imag.round(6)
            if patches.links is None:  # each then sees its own share on its way out
                return
        yield points.real, starts.real
        yield points.imag, starts.imag
        if patches.links is not None and len(self._team) <= _MANY:
            poles = [patches.meters_from(part[patches.meters_from(part[0])[part].argmax()])]
            while len(poles) < _POLES:
                poles.append(patches.meters_from(part[np.min(poles, axis=0)[part].argmax()]))
                for levels in (poles[-1] - poles[:-1]) / 2:
                    yield levels[part], levels[homes]

    def _untangle(self) -> None:
        """Swap shares among like robots that start side by side, so that none need overtake.

        The least sum of squared distances does that.
        """
        from scipy.optimize import linear_sum_assignment

        patches, team = self._patches, self._team
        members, shares = np.unique(self._labels.flat[patches.cells] - 1, return_inverse=True)
        points, sizes = patches.points[patches.of_cells], np.bincount(shares)
        u, v = (np.bincount(shares, each) / sizes for each in (points.real, points.imag))
        costs = np.abs(np.subtract.outer(u + 1j * v, self._starts[members])).round(3) ** 2
        kinds = [(team[k].speed, team[k].swath, id(team[k].viewpoints)) for k in members]
        for row, k, kind in zip(costs, members, kinds, strict=True):
            beside = patches.meters_from(self._homes[k])[self._homes[members]] < team[k].swath / 2
            row[~(beside & [each == kind for each in kinds])] = math.inf
        self._labels.flat[patches.cells] = members[linear_sum_assignment(costs)[1]][shares] + 1

    def _approaches(self, used: Any) -> NDArray[np.float64]:
        """Return the meters that each robot drives with nothing to see."""
        owners = self._owners[used]
        ends = np.bincount(owners, minlength=len(self._team)).cumsum()
        shares = np.split(used[np.argsort(owners, kind="stable")], ends[:-1])
        return np.array(
            [self._approach(k, own) if len(own) else 0.0 for k, own in enumerate(shares)]
        )

    def _approach(self, member: int, own: Any) -> float:
        """Add up the rings around a start: its robot crosses each, however little lies there."""
        patches, swath = self._patches, self._team[member].swath
        meters = np.abs(patches.points[own] - self._starts[member])
        if patches.in_lanes:
            return float(meters[[0, -1]].min())
        if patches.links is not None and len(self._team) <= _MANY:
            meters = np.maximum(patches.meters_from(self._homes[member])[own], meters)
        width = 2 * patches.side
        sweeping = np.bincount((meters / width).round(3).astype(int), patches.loads[own]) / swath
        return float((width - sweeping[: -math.ceil(swath / 2 / width)]).clip(0).sum())

    def _to_the_able(self, owners: Any) -> Any:
        """Give each cell that its owner cannot see to whoever can, and has the nearest."""
        patches, kinds = self._patches, dict[int, list[int]]()
        for k, member in enumerate(self._team):
            kinds.setdefault(id(member.viewpoints), []).append(k)
        if len(kinds) == 1:
            return owners
        teams = [
            (each, self._team[each[0]].viewpoints.take(patches.cells) >= 0)
            for each in kinds.values()
        ]
        lost = np.any([np.isin(owners, members) & ~able for members, able in teams], axis=0)
        points, before = patches.points[patches.of_cells], owners.copy()
        least = np.full(len(owners), math.inf)
        for members, able in teams:
            cells, kept = np.flatnonzero(lost & able), np.isin(before, members) & ~lost
            kept = np.flatnonzero(kept)[np.unique(patches.of_cells[kept], return_index=True)[1]]
            meters, found = nearest(np.append(points[kept], self._starts[members]), points[cells])
            nearer = meters < least[cells]
            owners[cells[nearer]] = np.append(before[kept], members)[found[nearer]]
            least[cells[nearer]] = meters[nearer]
        return owners
