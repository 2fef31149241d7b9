"""What one robot takes another to be doing, and what follows from that.

Every peer has one `Standing`, and `RULES` says what that means. Its own beacon makes it HEARD:

    UNMET, HEARD -- `safety.silence_steps` without its beacon --> SILENT
    UNMET, HEARD, SILENT -- last known on its way out of `beacon_range`, and silent since --> LEFT
    UNMET, SILENT -- `safety.partition_steps` without any news of it, or its goodbye --> DEAD
    UNMET, SILENT -- the operator retires it --> DEAD, or LEFT if it has been taken away
    In place of SILENT and DEAD, unless by a goodbye or the operator: WATCHED, if both have lidars

Up to LEFT, DEAD and WATCHED, the fence with that peer keeps us apart whatever the radio does. They
lift it, each on an assumption that docs/safety.md states. No other robot has a say in any of this.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from rag_ros.model.messages import Beacon, Motion, Sighting
from rag_ros.robot.team.separation import Separation


class Standing(Enum):
    """What we take a peer to be doing."""

    UNMET = auto()
    HEARD = auto()
    SILENT = auto()
    LEFT = auto()
    DEAD = auto()
    WATCHED = auto()


class Rule(NamedTuple):
    """What a standing means for us."""

    fenced: bool  # we keep to our side of the lines with it
    makes_room: bool  # so plans may cross those lines, which will move
    obstacle: bool  # we keep off its last known place


RULES = {
    Standing.UNMET: Rule(fenced=True, makes_room=False, obstacle=False),
    Standing.HEARD: Rule(fenced=True, makes_room=True, obstacle=False),
    Standing.SILENT: Rule(fenced=True, makes_room=False, obstacle=False),
    Standing.LEFT: Rule(fenced=False, makes_room=False, obstacle=False),
    Standing.DEAD: Rule(fenced=False, makes_room=False, obstacle=True),
    Standing.WATCHED: Rule(fenced=False, makes_room=False, obstacle=False),
}


@dataclass(slots=True, kw_only=True)
class Peer:
    """What is known of one robot. Until there is news, it is taken to be at its start."""

    place: Sighting  # where it would come to rest, by the latest news from anyone
    separation: Separation | None  # None if one of us flies and the other does not
    standing: Standing = Standing.UNMET
    beacon: Beacon | None = None
    course: tuple[complex, ...] = ()
    heard_at: float = -math.inf
    former_boot: int | None = None
    leaving: bool = False  # by the latest news, it is out of range, or about to be
    holds_us: bool = False  # we may not move until we have agreed on a line with it
    breached: bool = False  # nor while one of us is over the fence, as after being carried
    steps_without_news: int = 0
    steps_without_answer: int = 0
    asked_for: bool = False  # someone has older news of it than we do, and we have yet to answer
    told_at: float = -math.inf  # when our word on the fence last went out

    @property
    def point(self) -> complex:
        """Where it would come to rest."""
        return complex(self.place.x, self.place.y)

    @property
    def is_unreported(self) -> bool:
        """Whether nobody has told of it, so that `place` is only its start."""
        return self.place.motion == Motion.ANCHORED
