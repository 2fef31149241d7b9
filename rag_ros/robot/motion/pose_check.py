"""Decide whether a base's poses can be believed.

A pose is in *doubt* after a jump that motion cannot explain, and at launch if odometry cannot be
tied to the map. The robot then has no pose, and so stands. The doubt ends when

    the pose jumps back to where it was        any source
    the new pose holds for two seconds         a localizer that speaks steadily, as motion capture;
                                               or one behind tf, if the odometry there went on
    two more fixes agree with the new one      a localizer with `odometry_topic`, as AMCL
    the operator confirms it                   any source

A localizer that builds on odometry cannot vouch for a jump of that odometry. Before the first start
a localizer may jump freely, as it does when it is given its initial pose.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from rag_ros.model.messages import Pose
from rag_ros.model.scenario import Robot
from rag_ros.robot.motion.pose_sources import DeadReckoning, compose
from rag_ros.wire.standard import UNKNOWN, Reading

_LEAST_JUMP, _LEAST_TURN = 0.25, 0.5  # m and rad that noise and a localizer's corrections explain
_OVERSPEED = 1.3
_COASTING = 1.0  # s for which a base may move on after its last command
_AT_REST = 0.2  # s of motion allowed for between two poses of a robot that is not driven
_ZERO, _ZERO_YAW = 0.03, 0.1  # odometry within this is as it booted
_RESTARTING = 2.0  # s of silence, after which a restart is likelier than a drive to zero
_FINDING_LOCALIZER = 4.0  # s after which it is taken to offer no way of asking for a fix
_STEADY, _AGREEING_FIXES = 2.0, 2


@dataclass(frozen=True, kw_only=True)
class Anchor:
    """What ties odometry from zero to the map. It outlives a process in mid-mission."""

    origin: Pose
    odometry: Pose  # the last that was believed
    pose: Pose  # and what that came to
    in_doubt: bool


def is_zero(odometry: Pose) -> bool:
    """Tell whether odometry reads as it does on booting."""
    return math.hypot(odometry.x, odometry.y) <= _ZERO and abs(odometry.yaw) <= _ZERO_YAW


class PoseCheck:
    """Turns one robot's readings into poses in the map frame, or `UNKNOWN`."""

    def __init__(self, robot: Robot, start: Pose, margin: float, anchor: Anchor | None) -> None:
        """Begin with what an earlier process of this mission left, if anything."""
        self.doubt = ""
        self.started = False  # the caller sets this once the robot has been told to move
        self.can_ask = False  # and this while the localizer takes requests for a fix
        self.guess: Pose | None = None  # if the operator must say where it is, the likeliest pose
        self.resumed = False  # it has taken over from the earlier process
        self._robot, self._start, self._earlier = robot, start, anchor
        self._slack = max(_LEAST_JUMP, 2 * margin)
        hardware = robot.hardware
        self._has_fixes = bool(hardware.odometry_topic)
        self._from_zero = hardware.odometry_starts_at_zero and not self._has_fixes
        self._reckoning: DeadReckoning | None = None
        if self._has_fixes or self._from_zero:
            self._reckoning = DeadReckoning() if self._has_fixes else DeadReckoning(math.inf)
        self._localizes = self._has_fixes or (
            hardware.pose_type in ("pose", "pose_with_covariance") and not self._from_zero
        )
        self._reading: Reading | None = None  # the last finite one
        self._read_at = self._driven_at = self._jumped_at = self._believed_at = -math.inf
        self._zero_since: float | None = None  # if odometry has read nothing else since the launch
        self._pose = self._believed = self._believed_odometry = UNKNOWN
        self._fix: Reading | None = None  # waits for odometry, or is too old to use
        self._fixes_since_jump = 0
        self._untied = self._odometry_broke = False
        self._tf_odometry: Reading | None = None
        self._tf_odometry_at = self._tf_odometry_broke_at = -math.inf

    @property
    def wants_fix(self) -> bool:
        """Whether a new fix from the localizer would help."""
        return self._has_fixes and not self._odometry_broke and not _is_known(self._result())

    @property
    def anchor(self) -> Anchor | None:
        """What a later process needs to go on with odometry from zero."""
        if self._untied or not (self._from_zero and self._reckoning and _is_known(self._believed)):
            return None
        return Anchor(
            origin=self._reckoning.origin,
            odometry=self._believed_odometry,
            pose=self._believed,
            in_doubt=bool(self.doubt),
        )

    def fix(self, reading: Reading) -> None:
        """Take in a slow localizer's pose, which the next odometry puts to use."""
        if _is_known(reading.pose):
            self._fix = reading

    def take(
        self, reading: Reading, now: float, driven: bool, odometry: Reading | None = None
    ) -> Pose:
        """Take in the steady source; `driven` says whether the robot is being moved.

        `odometry` is what tf built the pose on, which tells whose jump a jump is.
        """
        coasting = driven or self._read_at - self._driven_at <= _COASTING
        longest = self._robot.hardware.pose_timeout + _COASTING if coasting else _AT_REST
        if odometry is not None and _is_known(odometry.pose):
            self._watch(odometry, now, longest)
        if not _is_known(reading.pose):
            return UNKNOWN
        before, self._reading = self._reading, reading
        gap = _gap(before, reading, now - self._read_at)
        seconds = 0.0 if self._tf_odometry_broke() else min(gap, longest)
        self._read_at, self._driven_at = now, now if driven else self._driven_at
        last, self._pose, broke, was_untied = self._pose, reading.pose, False, self._untied
        if self._reckoning is not None:
            broke = before is not None and self._broke(before.pose, reading.pose, seconds, gap)
            self._reckoning.add(reading, anew=broke)
            self._pose = self._reckon(self._reckoning, reading.pose, now, first=before is None)
        zeroed = self._reckoning is None and self._is_back_near_zero(last, self._pose, gap)
        if broke and not was_untied:
            self._note_jump(reading, now, odometry_broke=True)
        elif zeroed or self._is_jump(last if self.doubt else self._believed, self._pose, seconds):
            if self.started or self.doubt or self._from_zero:
                self._note_jump(reading, now, odometry_broke=False)
        elif self.doubt and self._localizer_agrees(now):
            self.doubt = ""
        if _is_known(self._result()):
            self._believed, self._believed_odometry = self._pose, reading.pose
            self._believed_at = now
        return self._result()

    def confirm(self, at: Pose | None) -> Pose:
        """Take the operator's word, and return the pose that holds from now on, if any.

        Odometry is tied to `at`, or else to where the robot was last believed to be.
        """
        reckoning, reading = self._reckoning, self._reading
        if reading is None or (at is not None and reckoning is None):
            return UNKNOWN
        if at is None and self.guess is not None:
            return UNKNOWN
        if reckoning is not None:
            if at is None and self._untied and self._fix is not None:
                at = self._fix.pose
            elif at is None and (self._untied or self._odometry_broke or self._from_zero):
                at = self._believed
            if at is not None:
                reckoning.fix(at)
                self._fix, self._pose = None, reckoning.pose
        if _is_known(self._pose):
            self.doubt, self._untied, self._odometry_broke = "", False, False
            self.guess = None
            self._believed, self._believed_odometry = self._pose, reading.pose
        return self._result()

    def _result(self) -> Pose:
        return UNKNOWN if self.doubt else self._pose

    def _reckon(self, reckoning: DeadReckoning, odometry: Pose, now: float, first: bool) -> Pose:
        since = now if first else self._zero_since
        self._zero_since = since if is_zero(odometry) else None
        if self._from_zero:
            if first:
                self._tie_at_launch(reckoning, odometry)
            elif self._untied and self._earlier is None and is_zero(odometry):
                # The base has been restarted on its start.
                self.doubt, self._untied, self.guess = "", False, None
                reckoning.resume(self._start)
        elif (fix := self._fix) is not None:
            # AMCL keeps its last fix for latecomers, and may have driven on since.
            unmoved = self._zero_since is not None and now > self._zero_since + _FINDING_LOCALIZER
            if reckoning.remembers(fix.stamp) or (unmoved and self._untied and not self.can_ask):
                reckoning.fix(fix.pose, fix.stamp)
                self._fix, self._fixes_since_jump = None, self._fixes_since_jump + 1
                if self._untied:
                    self.doubt, self._untied = "", False
            elif _is_known(reckoning.origin):
                self._fix = None
            else:
                self._untied = True
                self.doubt = (
                    f"the localizer's last fix, {spell(fix.pose)}, is from before this launch, "
                    "and the robot may have moved since. Have it publish a new one"
                )
        return reckoning.pose

    def _tie_at_launch(self, reckoning: DeadReckoning, odometry: Pose) -> None:
        earlier = self._earlier
        if earlier is None and is_zero(odometry):
            reckoning.resume(self._start)
        elif earlier is None:
            self._untied, self._believed = True, self._start
            # A robot that has come home is on its start, but need not face as it did.
            home = self._robot.home_radius(self._slack)
            if math.hypot(odometry.x, odometry.y) <= home and abs(odometry.yaw) > _ZERO_YAW:
                self.guess = compose(self._start, odometry)
            self.doubt = (
                f"odometry reads {spell(odometry)} at launch, not zero. Put the robot on its "
                f"start, {spell(self._start)}, and restart its base"
            )
        elif earlier.in_doubt or self._broke(earlier.odometry, odometry, 2 * _COASTING, math.inf):
            self._untied, self._believed = True, earlier.pose
            self.doubt = (
                "odometry does not go on from where the last process left it. The robot was last "
                f"believed to be at {spell(earlier.pose)}"
            )
        else:
            self.resumed = True
            reckoning.resume(earlier.origin)

    def _note_jump(self, reading: Reading, now: float, odometry_broke: bool) -> None:
        self._jumped_at, self._fixes_since_jump = now, 0
        if self._untied or not _is_known(self._believed):
            return
        seconds = 0.0 if self._tf_odometry_broke() else min(now - self._believed_at, _COASTING)
        if self._odometry_broke:
            away = self._broke(self._believed_odometry, reading.pose, seconds, math.inf)
        else:
            away = self._is_jump(self._believed, self._pose, seconds)
            away |= self._is_back_near_zero(self._believed, self._pose, math.inf)
        if self.doubt and _is_known(self._pose) and not away:
            self.doubt, self._odometry_broke = "", False
            return
        self._odometry_broke |= odometry_broke
        if self._odometry_broke:
            self.doubt = (
                "odometry has jumped, as when a base restarts. The robot was last believed to be "
                f"at {spell(self._believed)}"
            )
        else:
            self.doubt = f"the pose has jumped from {spell(self._believed)} to {spell(self._pose)}"

    def _watch(self, odometry: Reading, now: float, longest_drive: float) -> None:
        before = self._tf_odometry
        gap = _gap(before, odometry, now - self._tf_odometry_at)
        if before and self._broke(before.pose, odometry.pose, min(gap, longest_drive), gap):
            self._tf_odometry_broke_at = now
        self._tf_odometry, self._tf_odometry_at = odometry, now

    def _tf_odometry_broke(self) -> bool:
        """Tell whether the odometry under tf has jumped, so that driving explains no change."""
        return self._tf_odometry_broke_at > self._believed_at - _STEADY

    def _localizer_agrees(self, now: float) -> bool:
        behind_tf = not self._tf_odometry_broke() and now - self._tf_odometry_at < _COASTING
        if not (self._localizes or behind_tf) or self._odometry_broke or self._untied:
            return False
        if self._has_fixes:
            return self._fixes_since_jump >= _AGREEING_FIXES
        return now - self._jumped_at >= _STEADY

    def _broke(self, before: Pose, after: Pose, seconds: float, gap: float) -> bool:
        """Tell a jump of odometry. Noise or a `gap` would explain much, but not landing on zero."""
        if not is_zero(after) or is_zero(before):
            zeroed = self._is_back_near_zero(before, after, gap)
            return zeroed or self._is_jump(before, after, seconds)
        seconds = min(seconds, _AT_REST) if gap <= self._robot.hardware.pose_timeout else 0.0
        return self._is_farther(before, after, seconds, _ZERO, _ZERO_YAW)

    def _is_back_near_zero(self, before: Pose, after: Pose, gap: float) -> bool:
        """Tell a restart by its silence, for a base may creep, or take its yaw from an IMU."""
        timeout = self._robot.hardware.pose_timeout  # after which the robot was stopped
        if gap <= timeout or math.hypot(after.x, after.y) > self._slack:
            return False
        driven_on = timeout if gap < _RESTARTING else 0.0
        return self._is_farther(before, after, driven_on, self._slack, math.inf)

    def _is_jump(self, before: Pose, after: Pose, seconds: float) -> bool:
        return self._is_farther(before, after, seconds, self._slack, _LEAST_TURN)

    def _is_farther(self, a: Pose, b: Pose, seconds: float, meters: float, angle: float) -> bool:
        """Tell whether two poses differ by more than some slack and so long a drive."""
        robot, turn = self._robot, abs(b.yaw - a.yaw) % math.tau
        return (
            math.hypot(b.x - a.x, b.y - a.y) > meters + _OVERSPEED * robot.speed * seconds
            or min(turn, math.tau - turn) > angle + _OVERSPEED * robot.turn_rate * seconds
        )


def _gap(before: Reading | None, after: Reading, waited: float) -> float:
    """Return the seconds between two readings. After a stall they come in a burst."""
    return max(waited, after.stamp - before.stamp if before else 0.0)


def _is_known(pose: Pose) -> bool:
    return math.isfinite(pose.x)


def spell(pose: Pose) -> str:
    """Write a pose for an operator."""
    return f"({pose.x:.2f}, {pose.y:.2f}, {math.degrees(pose.yaw):.0f} deg)"
