"""What the planner is told of the other robots."""

from __future__ import annotations

import math
from collections.abc import Mapping

from rag_ros.algorithms.registry import REGISTRY
from rag_ros.maps.barriers import HalfPlane
from rag_ros.maps.mission import Mission
from rag_ros.messages.records import HOMEWARD, STEPPING, Busy, Keepout, Motion, Teammate
from rag_ros.robot.platforms.platform import INTENDED_SECONDS
from rag_ros.robot.safety.peer_state import RULES, Peer
from rag_ros.robot.safety.separation import CLAIM_POINTS
from rag_ros.scenario.geometry import Pose


def keepouts(
    mission: Mission, me: int, peers: Mapping[int, Peer], start: Pose
) -> tuple[Keepout, ...]:
    """Return what a plan from `start` should allow for."""
    here = complex(start.x, start.y)
    found = []
    for j, peer in peers.items():
        if peer.separation is None:
            continue
        rule, gap = RULES[peer.state], peer.separation.gap
        if rule.obstacle:
            found.append(_keepout(peer.point, here, gap, spread=peer.place.spread))
        if peer.makes_room(mission.scenario.safety.silence_steps):
            other = peer.course[:CLAIM_POINTS][-1]
            near = gap + 2 * mission.moves[me]
            if mission.continuous:
                near += INTENDED_SECONDS[-1] * (mission.speeds[me] + mission.speeds[j])
            if abs(other - here) < near:
                going = abs(peer.course[-1] - other)
                found.append(_keepout(other, here, gap, spread=going, yields=True, live=True))
        else:
            lines = peer.separation.side.lines
            room = peer.separation.room
            found += [_side_of(line, here, room) for line in lines]
    return tuple(found)


def teammates(mission: Mission, peers: Mapping[int, Peer], homing: bool) -> tuple[Teammate, ...]:
    """Return the peers that can make room for us or we for them, if anyone is homing."""
    if not (homing or any(p.beacon and p.beacon.state in HOMEWARD for p in peers.values())):
        return ()
    return tuple(
        Teammate(
            robot=j,
            state=peer.beacon.state,
            pose=Pose(peer.point.real, peer.point.imag),
            moving=abs(peer.point - peer.course[0]) > mission.step_length(j) / 20,
            gap=peer.separation.gap,
            way=peer.beacon.way,
            way_aside=peer.beacon.way_aside,
            inherited=peer.beacon.inherited,
        )
        for j, peer in peers.items()
        if peer.separation
        and peer.beacon
        and peer.makes_room(mission.scenario.safety.silence_steps)
    )


def absent(mission: Mission, me: int, peers: Mapping[int, Peer], far_ones: bool) -> tuple[int, ...]:
    """Return the teammates not heard to be at work; with `far_ones`, also those out of range."""
    robots = range(len(mission.robots)) if far_ones else sorted(peers)
    return tuple(
        [j for j in robots if j != me and math.isinf(_seconds_left(mission, peers.get(j)))]
    )


def busy(mission: Mission, peers: Mapping[int, Peer]) -> tuple[Busy, ...]:
    """Return the teammates that are heard to have work left."""
    left = [(j, peer.point, _seconds_left(mission, peer)) for j, peer in sorted(peers.items())]
    return tuple([Busy(j, at.real, at.imag, time) for j, at, time in left if 0 < time < math.inf])


def _seconds_left(mission: Mission, peer: Peer | None) -> float:
    if not (peer and peer.beacon and REGISTRY[mission.scenario.algorithm].links):
        return math.inf
    works = peer.beacon.state in STEPPING and peer.makes_room(mission.scenario.safety.silence_steps)
    return peer.beacon.seconds_left if works else math.inf


def nearest_unheard(
    mission: Mission, peers: Mapping[int, Peer], pose: Pose, step: int, but: set[int]
) -> float:
    """Bound from below the distance to the robots that may take `step`, other than `but`."""
    here = complex(pose.x, pose.y)
    nearest = mission.beacon_range - 2 * mission.longest_move
    for j, peer in peers.items():
        if j not in but and peer.place.motion < Motion.GONE:
            anchor = peer.beacon.place if peer.beacon else None
            if anchor is not None and anchor.step == step and not mission.continuous:
                distance = abs(complex(anchor.x, anchor.y) - here)
            else:
                distance = abs(peer.point - here) - peer.place.spread
                distance -= peer.steps_without_news * mission.moves[j]
            nearest = min(nearest, distance)
    return max(nearest, 0.0)


def _keepout(
    other: complex,
    own: complex,
    gap: float,
    *,
    spread: float = 0.0,
    yields: bool = False,
    live: bool = False,
) -> Keepout:
    return Keepout(
        x=other.real,
        y=other.imag,
        spread=spread,
        gap=gap,
        yields=yields,
        own_x=own.real,
        own_y=own.imag,
        live=live,
    )


def _side_of(line: HalfPlane, here: complex, room: float) -> Keepout:
    """Describe a line as the one halfway between two points."""
    foot = here - line.depth(here) * line.normal
    return _keepout(foot + line.normal, foot - line.normal, 2 * room, yields=True)
