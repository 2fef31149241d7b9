"""One robot's way through a step: observe, negotiate, move, share, arrive."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import cast

from rag_ros.algorithms.registry import REGISTRY
from rag_ros.maps.mission import Mission
from rag_ros.messages.events import Committed, Output, Send, Stored
from rag_ros.messages.records import Arrival, Briefing, Choice, Decision, Gain, Share, Traffic
from rag_ros.robot.planning.planner import Negotiation, Planner
from rag_ros.robot.planning.tracking import MAX_DETECTIONS
from rag_ros.robot.platforms.platform import Platform
from rag_ros.robot.safety.peers import Peers
from rag_ros.robot.safety.surroundings import absent, busy, keepouts, nearest_unheard, teammates
from rag_ros.robot.sensors.lidar import Lidar
from rag_ros.robot.sensors.shutter import Shutter
from rag_ros.robot.team.beacons import Discovery
from rag_ros.robot.team.exchange import Exchange, Relay, Repeats, TrafficMeter, progress
from rag_ros.scenario.geometry import Pose

_PLAN_STEPS = 1  # for which a neighbor is taken to keep to its path


class StepRunner:
    """Takes the steps that the brain schedules."""

    def __init__(
        self,
        mission: Mission,
        robot: int,
        boot: int,
        *,
        platform: Platform,
        peers: Peers,
        discovery: Discovery,
        lidar: Lidar | None,
        dropped: Counter[str],
    ) -> None:
        """Start before the first step. `dropped` counts the robot's dropped messages by reason."""
        self.planner = Planner(mission, robot)
        self.planner.prepare()
        self.shutter: Shutter | None = None
        if mission.robots[robot].takes_photos:
            self.shutter = Shutter(mission, robot, self.planner.task.needs_photos)
        self.meter, self._dropped = TrafficMeter(), dropped
        self.exchange: Exchange | None = None
        self.neighbors: tuple[int, ...] = ()
        self.out_neighbors: tuple[int, ...] = ()
        self.taken = self.timeouts = self.strays = 0
        self._mission, self._me, self._boot = mission, robot, boot
        self._platform, self._peers = platform, peers
        self._discovery, self._lidar = discovery, lidar
        self._hops = mission.scenario.relay_hops
        self._relay = Relay(robot, self._hops, {}, (), Repeats(1, 0.0))
        self._early: dict[tuple[int, int, type, int], Gain | Choice] = {}
        self._plans: dict[int, Choice] = {}
        self._restarts: dict[int, int] = {}  # the step in which each was noticed
        self._shares: dict[int, Share] = {}
        self._detections: tuple[Pose, ...] = ()
        self._detected_at = -math.inf
        self._committed = False
        self._last_arrival: Arrival | None = None  # while it waits for its photos
        self._loss = 0.0

    @property
    def at_limit(self) -> bool:
        """Whether the robot has taken all of the scenario's `steps`."""
        return self.taken >= (self._mission.scenario.steps or math.inf)

    @property
    def wake_at(self) -> float:
        """When `advance` is next due."""
        if self.exchange is None:
            return math.inf
        return min(self.exchange.wake_at, self._relay.wake_at)

    def note_restart(self, peer: int, step: int) -> None:
        """Note that a peer has lost its memory."""
        self.planner.task.forget_peer(peer)
        self._restarts[peer] = step

    def detect(self, targets: tuple[Pose, ...], now: float) -> None:
        """Keep the latest detections."""
        finite = [t for t in targets[:MAX_DETECTIONS] if math.isfinite(t.x + t.y + t.yaw)]
        self._detections, self._detected_at = tuple(finite), now

    def hear(self, message: Gain | Choice | Share, now: float) -> list[Output]:
        """Take in a neighbor's message that has passed validation."""
        if isinstance(message, Share):
            if message.sender in self.neighbors:
                self._shares[message.sender] = message
        elif self.exchange is not None and message.step == self.exchange.step:
            if self._relay.accepts(message):
                return self._negotiate(self.exchange, message, now)
        else:  # the sender began a moment before us
            key = message.sender, message.author, type(message), message.step % 2
            kept = self._early.get(key)
            if kept is None or progress(message) > progress(kept):
                self._early[key] = message
        return []

    def begin(self, step: int, now: float, margin: float, held: bool, homing: bool) -> list[Output]:
        """Plan, and open the negotiation. A robot that is `held` may not move."""
        if self._lidar:
            self._lidar.review(now, self.planner, homing)
        negotiation = self.planner.begin(self._observe(step, now, margin, held, homing))
        self._platform.drive_in(self.planner.map)
        if not homing:
            self.taken += 1
        self.out_neighbors, self._committed = self._discovery.serves, False
        self._loss, deadline = self._peers.loss.worst, self._mission.scenario.deadline
        repeats = Repeats.against(self._loss, deadline, self._hops)
        beacons = {j: self._peers.table[j].beacon for j in negotiation.partners}
        asked = {j: beacon.wants if beacon else () for j, beacon in beacons.items()}
        self._relay = Relay(self._me, self._hops, asked, self.out_neighbors, repeats)
        self.exchange = Exchange(self._me, negotiation, now, deadline, repeats)
        outputs = self.advance(now)
        early, self._early = self._early, {}
        for message in early.values():
            if message.step == step:
                outputs += self.hear(message, now)
        return outputs

    def advance(self, now: float) -> list[Output]:
        """Send what is due, and on the commit start the move."""
        assert self.exchange is not None
        sends = self._relay.advance(now)
        for message in map(self._relay.signed, self.exchange.advance(now)):
            peers = self.out_neighbors
            # Those who have committed still relay, and need a plan for their next step.
            if self._hops == 1 and not _is_plan(message):
                peers = tuple([j for j in peers if j not in self.exchange.committed])
            if peers:
                sends.append(Send(peers, message))
        outputs = self._counted(sends)
        negotiation = self.exchange.negotiation
        if negotiation.done and not self._committed:
            self._committed = True
            assert negotiation.briefing.start is not None
            self._platform.go(negotiation.briefing.start, negotiation.action, now)
            self.timeouts += len(negotiation.negotiator.dropped)
            stranger = self._nearest_stranger(negotiation)
            outputs.append(
                Committed(partial(self._decision, self.exchange, now, stranger, self.meter.take()))
            )
        return outputs

    def share(self) -> list[Output]:
        """Send each out-neighbor its budget's worth of memory."""
        budget, task = self._mission.robots[self._me].share_bytes, self.planner.task
        outputs: list[Output] = []
        if self.exchange is not None and budget and task.remembers:
            for j in self.out_neighbors:
                peer = self._peers.table.get(j)
                if peer is None:
                    continue
                if data := task.share(j, peer.place.x, peer.place.y, budget, self._loss > 0):
                    share = Share(self._me, self.exchange.step, data)
                    self.meter.count(share)
                    outputs.append(Send((j,), share))
        return outputs

    def close(self, now: float, finished: bool, home: bool) -> list[Output]:
        """End the step, wherever it stands, and report the pose reached."""
        if self.exchange is None:
            return []
        outputs: list[Output] = []
        if not self._committed:  # mission time has jumped
            self.exchange.expire(now)
            outputs += self.advance(now)
        step, self.exchange = self.exchange.step, None
        if self._platform.wrong_height:  # an arrival would count as a view from there
            return outputs
        arrival, stops = self._platform.arrive(step, finished)
        arrival = replace(arrival, home=home)
        self.strays += arrival.strayed
        if self.shutter is not None:
            last = self.at_limit and not self._mission.scenario.return_home
            outputs += self.shutter.settle(now, step, last)
            if last and self.shutter.storing:  # no later arrival would tell of these photos
                self._last_arrival = arrival
                return [*outputs, *stops]
            arrival = replace(arrival, photographed=self.shutter.since_arrival())
        return [*outputs, *stops, arrival]

    def hear_stored(self, stored: Stored) -> list[Output]:
        """Take in what came of a frame, and report the last arrival if it waited for that."""
        if self.shutter is None:
            return []
        self.shutter.hear(stored)
        if self._last_arrival is None or self.shutter.storing:
            return []
        arrival, self._last_arrival = self._last_arrival, None
        return [replace(arrival, photographed=self.shutter.since_arrival())]

    def _observe(self, step: int, now: float, margin: float, held: bool, homing: bool) -> Briefing:
        """Gather all that the planner may know of a step. It is recorded, for replay."""
        mission, platform, table = self._mission, self._platform, self._peers.table
        pose, lidar, shutter = platform.pose, self._lidar, self.shutter
        assert pose is not None
        neighbors = self._discovery.in_neighbors(table, step)
        self.neighbors = tuple([neighbor.robot for neighbor in neighbors])
        obstacles, outlines = (lidar.keepouts(), lidar.outlines()) if lidar else ((), ())
        start, heading, speed = platform.splice()
        plans = [self._plans.get(j) for j in self.neighbors]
        briefing = Briefing(
            step=step,
            pose=pose,
            margin=margin,
            held=held,
            homing=homing,
            blocked=platform.blocked,
            neighbors=neighbors,
            keepouts=keepouts(mission, self._me, table, start) + obstacles,
            outlines=outlines,
            teammates=teammates(mission, table, homing),
            nearest_stranger=nearest_unheard(mission, table, start, step, set(self.neighbors)),
            shares=tuple([self._shares[sender] for sender in sorted(self._shares)]),
            detections=self._detections if now - self._detected_at <= mission.period else (),
            start=start,
            heading=heading,
            speed=speed,
            trail=platform.odometer.since_briefing(pose),
            plans=tuple([plan for plan in plans if plan and plan.step >= step - _PLAN_STEPS]),
            restarted=tuple(self._restarts),
        )
        # Until the claims of a former run have all been heard, and thrown away.
        self._restarts = {j: at for j, at in self._restarts.items() if step <= at + _PLAN_STEPS}
        if mission.plans_routes(self._me):
            briefing = self._with_teammates(briefing)
        platform.blocked, self._shares = False, {}
        if shutter is None:
            return briefing
        return replace(
            briefing,
            photographed=shutter.since_briefing(),
            pending=shutter.pending(pose, now),
            camera_down=shutter.is_down(now),
            camera_fault=shutter.fault,
        )

    def _with_teammates(self, briefing: Briefing) -> Briefing:
        """Add whose work is left undone, and for an idle robot, who could do with help."""
        mission, table, idle = self._mission, self._peers.table, self.planner.idle
        helps = idle and not briefing.homing and REGISTRY[mission.scenario.algorithm].negotiates
        return replace(
            briefing,
            absent=absent(mission, self._me, table, far_ones=idle),
            busy=busy(mission, table) if helps else (),
        )

    def _negotiate(self, exchange: Exchange, message: Gain | Choice, now: float) -> list[Output]:
        relayed = self._counted(self._relay.hear(message, now))
        if _is_plan(message) and not message.route:
            self._plans[message.sender] = cast(Choice, message)
        if self._committed:
            return relayed
        exchange.widen(self._relay.partners, now)
        exchange.hear(message, now)
        return relayed + self.advance(now)

    def _counted(self, sends: list[Send]) -> list[Output]:
        for send in sends:
            self.meter.count(send.message, len(send.peers))
        return [*sends]

    def _nearest_stranger(self, negotiation: Negotiation) -> float:
        """Bound the distance to those who are neither in-neighbors nor heard through one."""
        briefing, known = negotiation.briefing, {*self.neighbors, *negotiation.neighbors_used}
        if len(known) == len(self.neighbors):
            return briefing.nearest_stranger
        start = briefing.start or briefing.pose
        return nearest_unheard(self._mission, self._peers.table, start, briefing.step, known)

    def _decision(
        self, exchange: Exchange, now: float, stranger: float, traffic: Traffic
    ) -> Decision:
        negotiation = exchange.negotiation
        dropped = negotiation.negotiator.dropped
        if self.planner.task.bad_shares:
            self._dropped["bad share"] = self.planner.task.bad_shares
        return Decision(
            robot=self._me,
            boot=self._boot,
            step=exchange.step,
            action=negotiation.action,
            gain=negotiation.gain,
            coin=negotiation.coin(stranger),
            neighbors=negotiation.neighbors_used,
            timeouts=tuple(sorted(dropped)),
            evaluations=negotiation.negotiator.evaluations,
            latency=now - exchange.began_at,
            traffic=traffic,
            dropped=sum(self._dropped.values()) % 2**32,
            options=negotiation.options,
            briefing=negotiation.briefing,
            heard=tuple(exchange.heard),
        )


def _is_plan(message: Gain | Choice) -> bool:
    return isinstance(message, Choice) and message.final and message.action.work is not None
