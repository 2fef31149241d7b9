"""One robot: events and the time go in, messages and commands come out.

From a pose to a command, at each pose (`_measure`): the `Platform` filters the pose, asks
`_barriers` how far the fences and the lidar let it drive, and returns the commands for that.

What it drives along is chosen once a step, in three phases (`_next_phase`):

    settling   report the last step's arrival; beacon the place, and agree on the neighbors
    deciding   the `StepRunner` has the `Planner` list options, negotiates, and hands the chosen
               one to the `Platform`
    driving    share the memory with the neighbors
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from rag_ros.maps.barriers import Limit
from rag_ros.maps.mission import Mission
from rag_ros.messages import events
from rag_ros.messages.events import Command, Event, Output
from rag_ros.messages.records import STEPPING, Beacon, Choice, Gain, Share, State
from rag_ros.robot.clock import MissionClock, Phase, Phases
from rag_ros.robot.homing import MISSION_OVER, Homing
from rag_ros.robot.platforms.nav2 import Nav2Platform
from rag_ros.robot.platforms.velocities import VelocityPlatform
from rag_ros.robot.safety.margin import Margin
from rag_ros.robot.safety.peers import Peers
from rag_ros.robot.safety.separation import OwnMotion
from rag_ros.robot.sensors.lidar import Lidar
from rag_ros.robot.sensors.shutter import may_leave_gaps
from rag_ros.robot.status import Status
from rag_ros.robot.step_runner import StepRunner
from rag_ros.robot.team.beacons import BeaconSender
from rag_ros.robot.team.reception import Reception
from rag_ros.scenario.geometry import Pose

_NEARLY_ALL = 0.999  # a robot knows cells, and not the gaps within them
_SEARCH_PAUSE = 0.01  # seconds between two slices of the search for a better route
_EARLY = 1e-6  # a tick this much too early still counts


class Brain:
    """A robot's whole behavior. Call `tick` whenever the time has reached `wake_at`."""

    def __init__(
        self,
        mission: Mission,
        robot: int,
        boot: int,
        *,
        shared_clock: bool = False,
        navigated: bool = False,
    ) -> None:
        """Boot a robot. `boot` must differ from that of its earlier runs.

        A `navigated` robot gets goals or paths, and any other velocities.
        """
        self._mission, self._me = mission, robot
        self._clock = clock = MissionClock(mission.period, shared_clock)
        self._phases = Phases(mission, clock)
        kind = Nav2Platform if navigated else VelocityPlatform
        self._platform = platform = kind(mission, robot, self._barriers)
        self._margin = Margin(mission, robot)
        own = OwnMotion(platform.claim, platform.course, self._margin.of)
        self._peers = peers = Peers(mission, robot, boot, own, clock)
        self._lidar = Lidar(mission, robot, peers) if mission.robots[robot].has_lidar else None
        self._reception = Reception(mission, robot, boot, clock, peers)
        self._beacons = BeaconSender(mission, robot, boot, clock, peers, own)
        self._discovery = self._beacons.discovery
        self._links = self._discovery.links  # as last put out
        self._steps = StepRunner(
            mission,
            robot,
            boot,
            platform=platform,
            peers=peers,
            discovery=self._discovery,
            lidar=self._lidar,
            dropped=self._reception.dropped,
        )
        self._planner = self._steps.planner
        self._search_at = math.inf
        self._homing = Homing(mission.scenario.return_home)

    def handle(self, event: Event, now: float) -> list[Output]:
        """Take in one event."""
        match event:
            case Pose():
                return self._measure(event, now)
            case events.Uncertainty():
                self._margin.deviation = event.deviation
            case Beacon():
                self._hear_beacon(event, now)
            case Gain() | Choice() | Share() if self._reception.admits(event, now):
                return self._noting_commit(self._steps.hear(event, now), now)
            case events.Height():
                return self._platform.measure_height(event.meters, now)
            case events.Scan() if self._lidar:
                self._lidar.hear(event, now, self._platform.driving)
                self._platform.lead_with = self._lidar.looks_toward
            case events.Frame() if shutter := self._steps.shutter:
                return [*shutter.offer(event, now, max(self._phases.step, 1), self._works(now))]
            case events.Stored():
                return self._steps.hear_stored(event)
            case events.Detections():
                self._steps.detect(event.targets, now)
            case events.Charge():
                self._homing.charge(event.level, now)
            case events.NavigationEnded():
                return self._platform.give_up(at_once=True, blocked=event.failed)
            case Command():
                return self._obey(event, now)
            case events.Retire():
                self._peers.retire(event, now)
            case events.Rejoin():
                self._peers.rejoin()
            case events.LinkReady():
                ready = self._discovery.ready
                (ready.add if event.ready else ready.discard)(event.peer)
            case events.Resources():
                self._discovery.resources = event
            case events.OtherProtocol():
                self._reception.hear_other_protocol(event.name, now)
                self._platform.barriers_changed()
        return []

    @property
    def wake_at(self) -> float:
        """When `tick` is next due. Any call may change it."""
        return min(
            self._phases.ends_at,
            self._steps.wake_at,
            self._beacons.due_at,
            self._platform.wake_at,
            self._search_at,
        )

    def tick(self, now: float) -> list[Output]:
        """Do all that is due."""
        outputs: list[Output] = []
        soon, steps = now + _EARLY, self._steps
        if soon >= self._platform.wake_at:
            self._check_barriers()
            outputs += self._platform.tick(now)
        if soon >= steps.wake_at:
            outputs += self._noting_commit(steps.advance(max(now, steps.wake_at)), now)
        while soon >= self._phases.ends_at:
            outputs += self._next_phase(now)
        if soon >= self._beacons.due_at:
            self._locate(now)
            if self._clock.zero is None:
                self._beacons.anchor(0, self._platform.pose)
            beacon = self._beacons.tick(now, self._state(now), self._can_take_steps())
            outputs += self._broadcast(beacon) if beacon else []
        if soon >= self._search_at:
            if not outputs:  # which would have to wait
                self._planner.search()
            self._search_at = now + _SEARCH_PAUSE if self._planner.searches else math.inf
        if self._links is not self._discovery.links:
            self._links = self._discovery.links
            outputs.insert(0, self._links)
        return outputs

    def shutdown(self, now: float) -> list[Output]:
        """Stop, and tell the team where, so that it need not wait to find out."""
        self._beacons.leave(self._platform.pose, now)
        outputs = self._platform.give_up(at_once=True)
        return outputs + self._broadcast(self._beacons.send(now, State.PAUSED))

    def succeed(self, before: Brain, now: float) -> None:
        """Take over from a brain of another mission, and stand for long enough to hear the team."""
        self._discovery.resources = before._discovery.resources
        self._margin.deviation = before._margin.deviation
        self._reception.succeed(before._reception, now)
        self._peers.rejoin()

    # From a pose to a command.

    def _measure(self, pose: Pose, now: float) -> list[Output]:
        platform, lidar, first = self._platform, self._lidar, self._platform.pose is None
        self._check_barriers()
        if self._steps.shutter and platform.driving:
            self._steps.shutter.moved_at = now
        outputs = platform.measure(pose, now)
        if platform.pose_at != now:  # it does not believe that pose
            self._margin.jumps.note_halt(now)
        elif self._margin.add(pose, now, platform.driving):
            platform.barriers_changed()
            if lidar:
                lidar.pose_margin = self._margin.meters
        if lidar and platform.pose is not None:
            lidar.speed_limit(platform.pose, platform.pose_at)  # which places a waiting scan
        if first:
            self._locate(now)
        return outputs

    def _check_barriers(self) -> None:
        if self._peers.changed or self._lidar:
            self._peers.changed = False
            self._platform.barriers_changed()

    def _barriers(self, point: complex, distance: float) -> Sequence[Limit] | None:
        """Return the fences near a point and the lidar's limit, or None if the robot must stand."""
        barriers = None if self._must_stand() else self._peers.barriers(point, distance)
        if barriers is None or self._lidar is None or self._platform.pose is None:
            return barriers
        speed_limit = self._lidar.speed_limit(self._platform.pose, self._platform.pose_at)
        return None if speed_limit is None else [*barriers, speed_limit]

    def _must_stand(self) -> bool:
        return self._reception.in_conflict or self._margin.has_changed

    # A step.

    def _next_phase(self, now: float) -> list[Output]:
        phase = self._phases.advance(now + _EARLY)
        if phase is Phase.SETTLING:
            return self._settle(now)
        # Sharing could wait until the negotiations were over.
        return self._decide(now) if phase is Phase.DECIDING else self._steps.share()

    def _settle(self, now: float) -> list[Output]:
        platform, homing = self._platform, self._homing
        if platform.order == State.RUNNING:
            homing.wait(self._peers.silent() if self._planner.fenced_in else (), now)
            homing.review(self._planner.map, platform.pose, self._is_over())
        ends_at_home = bool(homing.reason) and self._mission.scenario.return_home
        returning = homing.reason == MISSION_OVER or (ends_at_home and self._is_over())
        home = self._is_home()
        outputs = self._steps.close(now, home if returning else self.finished, home)
        self._locate(now)
        self._beacons.anchor(self._phases.step, platform.pose)
        state, taking = self._state(now), self._can_take_steps()
        if not taking:
            outputs += platform.stop(at_once=False)
        return outputs + self._broadcast(self._beacons.open_burst(now, state, taking))

    def _decide(self, now: float) -> list[Output]:
        self._beacons.close_burst()
        step, steps, margin = self._phases.step, self._steps, self._margin
        if self._platform.pose is None:
            return []
        self._reception.review(now)
        self._platform.barriers_changed()
        too_late = now + _EARLY >= self._phases.ends_at
        taking = self._state(now) in STEPPING and self._can_take_steps() and not too_late
        self._peers.begin_step(now, taking, self._peers.sighted and self._is_busy_on_own_side())
        if not taking:
            steps.neighbors = steps.out_neighbors = ()
            return []
        if not self._platform.driving:  # no command goes out while the planner lays a new floor
            margin.planned = margin.meters
        held = self._must_stand() or bool(self._peers.waiting_for())
        outputs = steps.begin(step, now, margin.planned, held, bool(self._homing.reason))
        return [events.StepBegan(step), *self._noting_commit(outputs, now)]

    def _noting_commit(self, outputs: list[Output], now: float) -> list[Output]:
        if any(isinstance(each, events.Committed) for each in outputs):
            # The neighbors need the processor first, for their decisions.
            self._search_at = now + 9 * _SEARCH_PAUSE if self._planner.searches else math.inf
            if self._platform.moving:
                self._beacons.hurry(now)
        return outputs

    def _is_busy_on_own_side(self) -> bool:
        fences = self._peers.barriers(0j, math.inf) or ()
        return not self._homing.reason and self._planner.has_work_within(fences)

    # The operator and the team.

    def _obey(self, command: Command, now: float) -> list[Output]:
        platform, homing = self._platform, self._homing
        before = platform.order, homing.reason
        outputs = platform.obey(command)
        if command in (Command.START, Command.HOME) and platform.order == State.RUNNING:
            homing.order(command is Command.HOME)
            homing.review(self._planner.map, platform.pose, self._is_over())
        if (platform.order, homing.reason) == before:
            return outputs
        if platform.order == State.RUNNING and self._clock.zero is None:
            self._clock.start(now)
            return outputs + self.tick(now)
        return outputs + self._broadcast(self._beacons.send(now, self._state(now)))

    def _hear_beacon(self, beacon: Beacon, now: float) -> None:
        if self._reception.admits_beacon(beacon, now):
            self._margin.hear(beacon)
            if self._peers.hear(beacon, now):
                self._steps.note_restart(beacon.sender, self._phases.step)
        elif self._reception.in_conflict:
            self._platform.barriers_changed()

    def _broadcast(self, beacon: Beacon) -> list[Output]:
        if beacon.state in STEPPING and self._can_take_steps():
            beacon = self._planner.told_in(beacon, self._homing.reason not in ("", MISSION_OVER))
        self._steps.meter.count(beacon)
        return [beacon]

    def _locate(self, now: float) -> None:
        by_sight = self._mission.robots[self._me].keeps_apart_by_sight
        self._peers.sighted = by_sight and self._lidar is not None and self._lidar.proven
        if self._platform.pose is not None:
            self._peers.locate(self._platform.pose, now)

    # How the robot is doing.

    @property
    def moving(self) -> bool:
        """Whether the next pose may yield a velocity other than zero."""
        return self._platform.moving

    @property
    def driving(self) -> bool:
        """Whether the last command may have been one to move."""
        return self._platform.driving

    @property
    def finished(self) -> bool:
        """Whether the robot knows of nothing that it could still cover."""
        planner, lidar = self._planner, self._lidar
        return planner.finished and not (lidar and lidar.deserves_a_look(planner))

    def covered(self) -> float:
        """Return the share of the area that the robot knows to have been seen, or NaN."""
        share = self._planner.task.covered()
        return min(share, _NEARLY_ALL) if may_leave_gaps(self._mission.scenario) else share

    def written_off(self) -> float:
        """Return the part of that share, and of its teammates', that it gave up unseen."""
        return self._planner.task.written_off()

    def seconds_left(self) -> float:
        """Return how long the robot's work still takes; NaN if it has no end, or was sent home."""
        ends = self._planner.task.ends and self._homing.reason in ("", MISSION_OVER)
        return self._planner.seconds_left if ends else math.nan

    def known(self) -> NDArray[Any]:
        """Return how far the robot knows each cell to be covered, from 0 to 1."""
        return self._planner.task.known()

    def other_worlds(self, now: float) -> dict[int, float]:
        """Return the checksums heard that are not ours, and by how much each mission is older."""
        return self._reception.other_worlds(now)

    def status(self, now: float) -> Status:
        """Say how the robot is doing."""
        steps, discovery = self._steps, self._discovery
        return Status(
            state=self._state(now),
            order=self._platform.order,
            homing=self._homing.reason,
            step=self._phases.step,
            pose=self._platform.pose,
            battery=self._homing.battery_at(now),
            no_way_home=bool(self._homing.reason) and self._planner.no_way_home,
            retired=self._peers.retired(),
            last_heard=self._peers.last_heard(now),
            fenced_in=self._planner.fenced_in,
            blocked_area=self._planner.blocked_area(),
            scan_fault=self._lidar.fault if self._lidar else "",
            camera_down=bool(steps.shutter and steps.shutter.is_down(now)),
            frames_too_seldom=bool(steps.shutter and steps.shutter.too_seldom),
            height=self._platform.hover.height,
            wrong_height=self._platform.wrong_height,
            on_ground=self._platform.hover.on_ground,
            pose_age=now - self._platform.pose_at,
            waiting_for=self._peers.waiting_for(),
            silent=self._peers.silent(),
            strays=steps.strays,
            margin=self._margin.meters,
            shut_out=self._planner.shut_out,
            peers=tuple(sorted(self._peers.live(now))),
            in_neighbors=steps.neighbors,
            out_neighbors=steps.out_neighbors,
            links_pending=tuple(sorted(discovery.links.outgoing - discovery.ready)),
            timeouts=steps.timeouts,
            loss=self._peers.loss.own,
            dropped=dict(self._reception.dropped),
            conflicts=self._reception.conflicts(now),
        )

    def _state(self, now: float) -> State:
        state, lidar = self._platform.state(now), self._lidar
        if state not in (State.ESTOPPED, State.NO_POSE) and lidar and lidar.is_stale(now):
            return State.NO_SCAN
        if state != State.RUNNING:
            return state
        if self._is_home() if self._homing.reason else self._is_over():
            return State.HOME if self._homing.reason else State.FINISHED
        if self._platform.wrong_height:
            return State.WRONG_HEIGHT
        return State.HOMING if self._homing.reason else state

    def _is_home(self) -> bool:
        pose = self._platform.pose
        return pose is not None and self._planner.map.is_home(pose) and not self.moving

    def _is_over(self) -> bool:
        return self.finished or self._steps.at_limit

    def _can_take_steps(self) -> bool:
        steps_left = not self._steps.at_limit or bool(self._homing.reason)
        return steps_left and not self._platform.wrong_height

    def _works(self, now: float) -> bool:
        """Tell whether what the camera shows now counts."""
        in_a_step = self._steps.exchange is not None or not self._steps.at_limit
        return self._state(now) in STEPPING and in_a_step and not self._platform.wrong_height
