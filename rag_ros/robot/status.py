"""What a robot can say about its own health."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from rag_ros.model.messages import Pose, State

_CONFLICT_SECONDS = 7.0
_MOST_CONFLICTS = 16


@dataclass(frozen=True, kw_only=True)
class Status:
    """A snapshot for diagnostics."""

    state: State
    order: State  # what the operator has asked for, whether or not it has a pose
    homing: str  # why it is homing, if it is
    step: int
    pose: Pose | None
    battery: float  # NaN with no recent reading
    no_way_home: bool
    retired: tuple[int, ...]
    fenced_in: bool  # all that is left lies past its lines with silent peers
    pose_age: float  # infinite with no usable pose
    waiting_for: tuple[int, ...]  # it stands still until it has a line with each of these
    silent: tuple[int, ...]  # it keeps to its side of the last line with each of these
    strays: int  # steps in which it left its margin
    peers: tuple[int, ...]  # heard lately
    in_neighbors: tuple[int, ...]
    out_neighbors: tuple[int, ...]
    links_pending: tuple[int, ...]  # subscribed to us, but not matched yet
    timeouts: int
    loss: float
    dropped: Mapping[str, int]  # by reason
    conflicts: Mapping[str, str]  # name -> "duplicate name", "other world" or "other protocol"


class Rejections:
    """Counts dropped messages, and names the robots that do not belong to this team."""

    def __init__(self) -> None:
        """Start with none."""
        self.dropped: Counter[str] = Counter()
        self._conflicts: dict[str, tuple[str, float]] = {}

    def conflict(self, name: str, reason: str, now: float) -> None:
        """Note a beacon that shows a mistake in the team's set-up."""
        self._conflicts[name[:64]] = reason, now
        if len(self._conflicts) > _MOST_CONFLICTS:
            del self._conflicts[next(iter(self._conflicts))]

    def conflicts(self, now: float) -> dict[str, str]:
        """Return the conflicts that are still going on."""
        recent = now - _CONFLICT_SECONDS
        return {name: reason for name, (reason, at) in self._conflicts.items() if at > recent}
