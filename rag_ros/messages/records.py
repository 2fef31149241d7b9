"""What robots tell each other and their observers.

Each class mirrors the file of the same name in `msg/`, field by field. Robots are numbered by
their place in the scenario, steps count from 1, and positions are in the map frame.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from rag_ros.messages import cdr
from rag_ros.scenario.geometry import Camera, Pose

PROTOCOL_VERSION = 4


def _since(version: int, default: Any) -> Any:
    """Mark a field that bags of an earlier format version lack; there it reads as `default`."""
    return field(default=default, metadata={"since": version})


NO_CAMERA = Camera("disc")
"""The camera in the actions of a robot that cannot keep photos: it sees nothing."""


NEVER = 1e9  # the seconds of a route that is blocked


@dataclass(frozen=True, slots=True, kw_only=True)
class Work:
    """What a robot owns and how it means to see it, were it to take an action."""

    number: int  # the step in which it last took something; the higher number's claim holds
    seconds: float  # that its work takes; a patrol's count for more where priorities are high
    route: bytes  # the cells of its last waypoints, up to 256
    cells: bytes  # that it owns, and that its route shows
    relieved: bytes  # in a trade, the cells of the neighbor from which it takes some


@dataclass(frozen=True, slots=True, kw_only=True)
class Action:
    """A way to go on, of which the part up to `goal` is one step's worth.

    With a `path`, the robot drives along it, and each of its poses is a view that counts by its
    level. Without one, it drives straight to `goal`, and the action is valued by `views` evenly
    spaced views from there to the far point.
    """

    goal: Pose
    far_x: float
    far_y: float
    views: int
    camera: Camera
    path: tuple[Pose, ...] = _since(4, ())
    levels: bytes = _since(4, b"")
    work: Work | None = field(default=None, metadata={"since": 5})

    @classmethod
    def standing(cls, pose: Pose, camera: Camera) -> Action:
        """Return the action of looking from `pose` without moving."""
        return cls(goal=pose, far_x=pose.x, far_y=pose.y, views=1, camera=camera)


@dataclass(frozen=True, slots=True)
class Gain:
    """A robot's best marginal gain, sent to one out-neighbor."""

    sender: int
    step: int
    round: int
    gain: float
    route: tuple[int, ...] = _since(4, ())  # if relayed: its author, then the earlier relays
    hears: tuple[int, ...] = _since(4, ())  # with several hops: the author's in-neighbors

    @property
    def author(self) -> int:
        """Whose gain it is."""
        return self.route[0] if self.route else self.sender


@dataclass(frozen=True, slots=True, kw_only=True)
class Choice:
    """A robot's chosen action, sent to one out-neighbor."""

    sender: int
    step: int
    round: int
    final: bool
    action: Action
    route: tuple[int, ...] = _since(4, ())  # as in a gain
    hears: tuple[int, ...] = _since(4, ())

    @property
    def author(self) -> int:
        """Whose action it is."""
        return self.route[0] if self.route else self.sender


@dataclass(frozen=True, slots=True)
class Share:
    """Part of what a robot remembers, compressed, sent to one out-neighbor."""

    sender: int
    step: int
    data: bytes


class Motion(IntEnum):
    """What a sighting says about a robot."""

    ANCHORED = 0  # begins the step at this point
    MOVING = 1  # if it fails before its next beacons, it stops within `spread` of this point
    GONE = 2  # has shut down at this point
    RETIRED = 3  # is switched off within `spread` of this point, by the operator's word
    REMOVED = 4  # has been taken away, by the operator's word


@dataclass(frozen=True, slots=True, kw_only=True)
class Sighting:
    """Where a robot is during a step: within `spread` of a point."""

    robot: int
    step: int
    motion: Motion
    x: float
    y: float
    spread: float
    time: float = _since(4, 0.0)  # the mission time of the beacon that told it


class FenceKind(IntEnum):
    """What one robot says to another about the line between them."""

    PROPOSE = 0
    ACCEPT = 1
    REFUSE = 2
    REQUEST = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class Fence:
    """A word on the line between the sender and one run of one peer.

    A proposal gives the line: its sender keeps to `x cos(angle) + y sin(angle) <= offset`.
    """

    kind: FenceKind
    peer: int
    peer_boot: int
    number: int
    angle: float = 0.0
    offset: float = 0.0


class State(IntEnum):
    """What a robot is doing."""

    WAITING = 0
    RUNNING = 1
    PAUSED = 2
    ESTOPPED = 3
    NO_POSE = 4
    FINISHED = 5
    HOMING = 6
    HOME = 7
    NO_SCAN = 8
    WRONG_HEIGHT = 9


STEPPING = (State.RUNNING, State.FINISHED, State.HOMING, State.HOME)
"""The states in which a robot takes part in steps."""
HOMEWARD = (State.HOMING, State.HOME)


@dataclass(frozen=True, slots=True, kw_only=True)
class Beacon:
    """A robot's broadcast, for discovery and separation; it takes no part in RAG."""

    protocol: int
    world_id: int  # checksum of the map and the team
    name: str
    sender: int
    boot: int  # differs between runs of one robot
    sequence: int
    state: State
    stamp: float  # the sender's own clock
    mission_time: float  # 0 until the mission has begun
    loss: float  # share of beacons that the sender misses
    place: Sighting | None  # None until the sender has a pose
    yaw: float
    listens: tuple[int, ...]  # whose topics the sender subscribes to
    wants: tuple[int, ...]  # whom it asks to be its in-neighbors
    serves: tuple[int, ...]  # whose requests it grants
    sightings: tuple[Sighting, ...]  # robots that it, or a peer, has lost
    # Where it is, two points of its way to a stop, and then some of where it wishes to go on.
    course: tuple[Pose, ...] = _since(4, ())
    fences: tuple[Fence, ...] = _since(4, ())
    sighted: bool = _since(5, False)  # its lidar works, and can stand in for the radio
    margin: float = _since(5, 0.0)  # that the sender keeps
    way: tuple[Pose, ...] = _since(5, ())  # the corners of its way home, or past those at home
    way_aside: tuple[Pose, ...] = _since(5, ())  # which it drives first, to let another pass
    inherited: int = _since(5, 0)  # the priority of that; the least comes first
    seconds_left: float = _since(5, 0.0)  # of its route; infinite if it leaves its work to others


@dataclass(frozen=True)
class BeaconHead:
    """How a beacon begins; enough to name a robot whose protocol we cannot read."""

    protocol: int
    world_id: int
    name: str


def read_head(data: bytes) -> BeaconHead | None:
    """Return the head of a serialized beacon, if it has one."""
    try:
        return cdr.decode(BeaconHead, data)
    except cdr.MalformedMessage:
        return None


@dataclass(frozen=True, slots=True)
class Neighbor:
    """An in-neighbor, and where it begins the step."""

    robot: int
    pose: Pose
    has_lidar: bool = _since(5, False)  # so it knows better than we do what is hidden from it


@dataclass(frozen=True, slots=True, kw_only=True)
class Keepout:
    """A robot, or what a lidar saw, within `spread` of a point, that we keep `gap` away from.

    If it `yields`, it keeps to its side of the line halfway to `own_x`, `own_y`, and we keep to
    ours. Otherwise we keep clear of the whole disc.
    """

    x: float
    y: float
    spread: float
    gap: float
    yields: bool
    own_x: float
    own_y: float
    live: bool = _since(4, False)  # it answers, so may make room; `spread` is how far it is going


@dataclass(frozen=True, slots=True, kw_only=True)
class Teammate:
    """What a robot's latest beacon says about who must give way."""

    robot: int
    state: State
    pose: Pose  # where it would come to rest
    moving: bool
    gap: float
    way: tuple[Pose, ...]
    way_aside: tuple[Pose, ...]
    inherited: int


@dataclass(frozen=True, slots=True)
class Busy:
    """Where a teammate is that has work left."""

    robot: int
    x: float
    y: float
    seconds: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Briefing:
    """Everything that a robot knows anew as a step begins."""

    step: int
    pose: Pose
    held: bool  # may not move in this step
    blocked: bool  # gave up its last move
    neighbors: tuple[Neighbor, ...]
    keepouts: tuple[Keepout, ...]
    nearest_stranger: float  # no non-neighbor is closer
    shares: tuple[Share, ...]
    detections: tuple[Pose, ...]
    # Where new actions begin; the way there is settled.
    start: Pose | None = field(default=None, metadata={"since": 4})
    heading: float = _since(4, 0.0)  # of its motion at `start`, or its last one
    speed: float = _since(4, 0.0)
    trail: tuple[Pose, ...] = _since(4, ())  # from where it has looked since the last briefing
    plans: tuple[Choice, ...] = _since(4, ())  # the in-neighbors' actions of the last step
    homing: bool = _since(4, False)  # it is to drive back to its start, and stay there
    photographed: tuple[Pose, ...] = _since(4, ())  # frames stored since the last briefing
    pending: tuple[Pose, ...] = _since(4, ())  # frames that it expects to store
    camera_down: bool = _since(4, False)  # it should take photos, and cannot
    camera_fault: str = _since(5, "")  # why its frames are of no use, if any come
    margin: float = _since(5, 0.0)  # that it plans with, if more than the scenario's
    teammates: tuple[Teammate, ...] = _since(5, ())  # those it hears, while any robot is homing
    outlines: tuple[Pose, ...] = _since(5, ())  # points on what its lidar shows and the map lacks
    absent: tuple[int, ...] = _since(5, ())  # the teammates that it cannot count on for their work
    restarted: tuple[int, ...] = _since(5, ())  # those that have just lost their memory
    busy: tuple[Busy, ...] = _since(5, ())  # while it has no work of its own


class HeardKind(IntEnum):
    """The inputs that can arrive while a robot decides."""

    GAIN = 0
    ACTION = 1
    SILENCE = 2
    DEADLINE = 3
    IN_REACH = 4  # the sender turned out to be within `hops`


@dataclass(frozen=True, slots=True, kw_only=True)
class Heard:
    """One input to a decision, `delay` seconds into the step."""

    kind: HeardKind
    sender: int
    delay: float
    round: int = 0
    final: bool = True
    gain: float = 0.0
    action: Action | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Traffic:
    """Messages and serialized bytes that a robot sent since its previous decision."""

    messages: int = 0
    gain_bytes: int = 0
    action_bytes: int = 0
    share_bytes: int = 0
    beacon_bytes: int = 0
    relayed: int = _since(4, 0)  # those of the messages that it passed on for others


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision:
    """What a robot chose in a step, and all the inputs that it takes to choose again."""

    robot: int
    boot: int
    step: int
    action: Action
    gain: float
    coin: float
    neighbors: tuple[int, ...]  # the robots within `hops` that were really used
    timeouts: tuple[int, ...]
    evaluations: int
    latency: float
    traffic: Traffic
    dropped: int  # bad messages since boot
    options: tuple[Action, ...]
    briefing: Briefing
    heard: tuple[Heard, ...]

    @property
    def links(self) -> tuple[int, ...]:
        """Those of `neighbors` that it heard directly."""
        relayed = {each.sender for each in self.heard if each.kind == HeardKind.IN_REACH}
        return tuple([j for j in self.neighbors if j not in relayed])


@dataclass(frozen=True, slots=True, kw_only=True)
class Arrival:
    """Where a robot really ended a step."""

    robot: int
    step: int
    pose: Pose
    reached: bool
    finished: bool = False  # it knows of nothing left to cover; with `return_home`, it is home too
    trail: tuple[Pose, ...] = _since(4, ())  # from where it has looked during the step
    distance: float = _since(4, math.nan)  # driven during the step
    strayed: bool = _since(4, False)  # it left its margin, and slowed down
    photographed: tuple[Pose, ...] = _since(4, ())  # frames stored during the step
    home: bool = _since(5, False)  # it rests at its start, for whatever reason


class Outcome(IntEnum):
    """What came of an order."""

    OBEYED = 0
    NO_EFFECT = 1
    REFUSED = 2


@dataclass(frozen=True, slots=True, kw_only=True)
class RobotStatus:
    """What a robot tells its operator, steadily and in answer to each order that has an id."""

    name: str
    team: tuple[str, ...]
    retired: tuple[str, ...]
    state: State
    pose: Pose | None
    battery: float  # from 0 to 1; NaN if unknown
    covered: float  # the share that it knows to be covered; NaN with `memory: none`
    neighbors: tuple[str, ...]
    trouble: str
    order: str = ""  # the id of the order that this answers
    outcome: Outcome = Outcome.OBEYED
    reply: str = ""
    written_off: float = _since(5, 0.0)  # the share that it gave up, which all count as covered
    seconds_left: float = _since(5, math.nan)  # of its route; NaN if unknown or endless


def retired_by_all(statuses: Iterable[RobotStatus]) -> set[str]:
    """Return the robots that all hold retired, for some may be too far away to hear one return."""
    lists = [set(each.retired) for each in statuses]
    return set.intersection(*lists) if lists else set()
