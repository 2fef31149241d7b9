"""A scenario and its keys, declared as keys.py explains. Units are meters, seconds and radians."""

# ruff: noqa: RUF009  (the records that serve as defaults are frozen)

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

from rag_ros.algorithms.registry import MISSION_ALGORITHMS, REGISTRY
from rag_ros.scenario import keys
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.scenario.keys import Angle, Auto, Key, Length, Name, Rate, Seconds, Topic, Unlimited

if TYPE_CHECKING:  # `--help` reads this module, and should not wait for numpy
    from rag_ros.scenario.area import Area

FORMAT_VERSION = 1
SIMULATED_IMAGES = "camera/image"
MAX_MARGIN = 100.0
MAX_ROBOTS = 10_000

Drive = Literal["holonomic", "differential"]
Memory = Literal["none", "cumulative", "fading"]
MotionMode = Literal["continuous", "stepwise"]

_Offset = Annotated[float, Key(-1000, 1000)]
_Robots = Annotated[int, Key(0, MAX_ROBOTS)]
_Flaw = Annotated[float, Key(0, 10)]


@dataclass(frozen=True, kw_only=True)
class Mount:
    """A camera's place on its robot. With no angles it looks ahead; a pitch of 90 deg is down."""

    x: _Offset = 0.0
    y: _Offset = 0.0
    z: _Offset = 0.0
    roll: Angle = 0.0
    pitch: Angle = 0.0
    yaw: Angle = 0.0


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """The shares of a photo that the next one, and those of the next lane, show too."""

    forward: float = 0.0
    side: float = 0.0


USUAL_OVERLAP = Overlap(forward=0.2, side=0.2)  # keeps seams closed despite cells and tilt
_PHOTO_SURPLUS, _MOST_OF_A_PHOTO = 1.15, 0.9


@dataclass(frozen=True)
class Hardware:
    """How a real robot is wired; topics are relative to its namespace."""

    pose_topic: Topic = "odom"
    pose_type: Literal["odometry", "pose", "pose_with_covariance", "tf"] = "odometry"
    odometry_starts_at_zero: bool = False
    absolute_heading: bool = False  # its axes are east, north and up, so only its origin is unknown
    odometry_topic: Topic = ""  # fills the gaps between the fixes of a slow localizer
    command_topic: Topic = "cmd_vel"
    command_type: Literal["twist", "twist_stamped", "goal_pose", "nav2"] = "twist"
    scan_topic: Topic = ""
    scan_pose: Auto[Pose] = None  # of the lidar on the base; None: from tf
    scan_upside_down: bool = False  # unless tf gives the pose
    scan_timeout: Seconds = 0.5
    image_topic: Topic = ""
    camera_info_topic: Topic = ""  # by default, beside the images
    camera_pose: Auto[Mount] = None  # None: from tf, or as the footprint suggests
    camera_stabilized: bool = False  # a gimbal takes the robot's roll and pitch out
    image_timeout: Seconds = 2.0
    detections_topic: Topic = "detections"
    battery_topic: Topic = ""
    battery_reserve: keys.Fraction = 0.1  # the charge with which the robot means to be home
    base_frame: keys.Frame = "base_link"
    pose_timeout: Seconds = 0.5
    goal_tolerance: Annotated[float, Key(0.0001, 100)] = 0.01

    @property
    def near_enough(self) -> float:
        """How far from a goal a robot may come to rest."""
        return 1.5 * self.goal_tolerance


@dataclass(frozen=True)
class Robot:
    """One member of the team."""

    name: Name
    start: Annotated[Pose | None, Key(unset="random")] = None
    drive: Annotated[Drive, Key(flag="every robot's drive")] = "holonomic"
    flying: bool = False
    altitude: Annotated[float, Key(0, 10_000)] = 0.0
    radius: Annotated[float, Key(0.001, 100)] = 0.2
    camera: Camera = Camera("disc", radius=2.0)
    comm_range: Annotated[keys.Range, Key(flag="how far each robot hears")] = 6.0
    max_in_neighbors: Unlimited[_Robots] = None
    max_out_neighbors: Unlimited[_Robots] = None
    share_bytes: Annotated[int, Key(0, 60_000, flag="coverage shared per link and step")] = 1024
    move: Annotated[Length, Key(flag="the farthest that a robot goes in a step")] = 1.0
    moves: Annotated[int | tuple[keys.Point, ...], Key(form="moves")] = 16  # directions, or offsets
    lookahead: Annotated[Auto[int], Key(1, 32, flag="moves per action")] = None
    speed: Rate = 1.0
    acceleration: Rate = 2.0
    turn_rate: Rate = 1.5
    turn_acceleration: Rate = 4.0
    hardware: Hardware = Hardware()

    @property
    def navigates(self) -> bool:
        """Whether the robot's own navigation drives it, to our goals or along our paths."""
        return self.hardware.command_type in ("goal_pose", "nav2")

    @property
    def takes_goals(self) -> bool:
        """Whether its navigation picks the way too, and so stops at the end of every move."""
        return self.hardware.command_type == "goal_pose"

    @property
    def has_lidar(self) -> bool:
        """Whether the robot senses what is not on the map."""
        return bool(self.hardware.scan_topic)

    @property
    def keeps_apart_by_sight(self) -> bool:
        """Whether it needs no radio to stay clear of teammates of which this is true too."""
        return self.has_lidar and not self.navigates

    @property
    def takes_photos(self) -> bool:
        """Whether a place counts as covered only once the robot has stored a frame of it."""
        return bool(self.hardware.image_topic)

    @property
    def faces_ahead(self) -> bool:
        """Whether the robot turns the way it goes."""
        return self.drive == "differential" or self.camera.shape == "sector"

    @property
    def height(self) -> float:
        """How far above the ground the robot moves."""
        return self.altitude if self.flying else 0.0

    @property
    def longest_move(self) -> float:
        """The farthest that this robot goes in one step."""
        if isinstance(self.moves, int):
            return self.move
        return max(math.hypot(dx, dy) for dx, dy in self.moves)

    def home_radius(self, margin: float) -> float:
        """Return how near its start the robot counts as home, if poses are off by a margin."""
        return max(2 * self.hardware.goal_tolerance, margin)


@dataclass(frozen=True)
class Safety:
    """Distances and patience that keep robots apart."""

    margin: Annotated[float, Key(0, MAX_MARGIN)] = 0.05
    adapt_margin: bool = True  # each robot widens its own to cover the error of its pose
    silence_steps: Annotated[int, Key(1)] = 4
    partition_steps: Annotated[Unlimited[int], Key(1)] = None  # of silence that show a robot dead


@dataclass(frozen=True)
class Network:
    """The simulated radio."""

    loss: Annotated[keys.Fraction, Key(flag="share of messages lost, from 0 to 1")] = 0.0
    duplication: keys.Fraction = 0.0
    delay: Annotated[float, Key(0, 3600)] = 0.001
    jitter: Annotated[float, Key(0, 3600)] = 0.0
    rate: Annotated[float, Key(1, 1e12, unlimited=True)] = math.inf  # bits per second and robot
    beacon_range: Auto[keys.Range] = None  # None: beacons reach the whole team


@dataclass(frozen=True)
class Failure:
    """A scripted fault from step `at` until step `until`; fractions fall in mid-step.

    crash: `robots` die, and restart with no memory at `until`. late: they first boot at `at`.
    partition: they and the rest cannot hear each other. one_way: `to` cannot hear them.
    camera: their cameras give no frames.
    """

    kind: Annotated[Literal["crash", "late", "partition", "one_way", "camera"], Key(example="late")]
    robots: Annotated[tuple[Name, ...], Key(example="[robot_0]")]
    at: Annotated[float, Key(example="5")]
    until: float | None = None
    to: tuple[Name, ...] = ()  # empty: everyone else


@dataclass(frozen=True)
class Targets:
    """The moving targets of a tracking mission."""

    count: Annotated[int, Key(0, 10_000)] = 10
    move: Annotated[float, Key(0, 10_000)] = 0.5  # per step


@dataclass(frozen=True, kw_only=True)
class Base:
    """How a simulated base falls short of its commands, and its pose of the truth."""

    lag: _Flaw = 0.0  # the time constant with which its velocity follows
    latency: _Flaw = 0.0
    deadband: _Flaw = 0.0  # slower commands do nothing
    turn_deadband: _Flaw = 0.0
    noise: _Flaw = 0.0  # the standard deviation of x and of y
    yaw_noise: Annotated[float, Key(form="small angle")] = 0.0
    jump: _Flaw = 0.0  # how far a localizer's fix moves the pose

    @property
    def exact(self) -> bool:
        """Whether the pose that it reports is the true one."""
        return not (self.noise or self.yaw_noise or self.jump)


BASES = {
    "ideal": Base(),
    "realistic": Base(
        lag=0.2,
        latency=0.1,
        deadband=0.01,
        turn_deadband=0.1,
        noise=0.01,
        yaw_noise=math.radians(1),
    ),
}


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """Something on the simulated ground that is not on the map: a disc, or a box."""

    at: Annotated[Pose, Key(example="[4, 2.5]")]
    radius: Length | None = None
    size: Annotated[tuple[float, float] | None, Key(form="size")] = None  # along its yaw first
    to: keys.Point | None = None  # it goes there and back, again and again
    speed: Rate = 0.5
    appears: float = 0.0  # on the simulator's clock
    leaves: float | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether it stands in one place for the whole run."""
        return self.to is None and not self.appears and self.leaves is None


@dataclass(frozen=True)
class Simulator:
    """Which simulator stands in for the hardware, and how."""

    kind: Annotated[
        Literal["builtin", "gazebo", "stage"], Key(flag="what stands in for the hardware")
    ] = "builtin"
    speedup: Annotated[float, Key(0.01, 10_000, flag="simulated seconds per real second")] = 10.0
    gui: Annotated[bool, Key(flag="open the window of Gazebo or Stage")] = False
    world: Annotated[keys.File | None, Key(flag="your own Gazebo or Stage world")] = None
    cameras: Annotated[bool, Key(flag="publish camera images from Gazebo")] = False
    gazebo_plugins: Annotated[Literal["gz", "ignition"], Key(flag="ignition for Fortress")] = "gz"
    base: Annotated[
        Base, Key(form="base", choices=tuple(BASES), flag="how simulated bases behave")
    ] = BASES["ideal"]
    obstacles: Annotated[tuple[Obstacle, ...], Key(form="obstacles")] = ()
    ground: Annotated[
        keys.File | None, Key(unset="none", flag="a picture for simulated cameras to photograph")
    ] = None
    retire_after: Annotated[float, Key(5, unlimited=True)] = 30.0  # a robot that is down


@dataclass(frozen=True)
class Scenario:
    """One run, for every body: ROS nodes, the in-process simulator and replay."""

    area: keys.Internal["Area"]  # made from `map`, `priority` and `no_fly`
    robots: keys.Internal[tuple[Robot, ...]]  # made from `robots` and `defaults`
    source: keys.Internal[str] = "scenario"  # names the file in errors
    task: Annotated[Literal["covering", "tracking"], Key(flag="what the team does")] = "covering"
    memory: Annotated[Memory, Key(flag="how long a place counts as seen")] = "cumulative"
    fade_steps: Annotated[float, Key(1)] = 100.0
    objective: Annotated[str | None, Key(form="function")] = None
    algorithm: Annotated[
        str, Key(form="algorithm", choices=MISSION_ALGORITHMS, flag="how robots decide")
    ] = "rag"
    steps: Annotated[Unlimited[int], Key(1, flag="most steps to run")] = None
    seed: Annotated[int, Key(0, 2**53 - 1, flag="seed of the starts, targets and radio")] = 0
    placement: Literal["random", "connected"] = "random"
    cell_size: Auto[Length] = None
    deadline: Seconds = 0.5
    step_period: Auto[Seconds] = None
    frame: keys.Frame = "map"
    safety: Safety = Safety()
    network: Network = Network()
    failures: tuple[Failure, ...] = ()
    targets: Targets = Targets()
    simulator: Simulator = Simulator()
    motion: Annotated[Auto[MotionMode], Key(flag="whether robots drive on between steps")] = None
    return_home: bool = False  # robots drive back to their starts at the end
    coverage_target: Annotated[
        float, Key(form="share", flag="end covering at this share, such as 0.95", metavar="SHARE")
    ] = 1.0
    exact_coverage: keys.Internal[bool] = True  # False only in old runs; see inputs/migrations.py
    # How many robots began the mission, if others joined them later.
    founders: Annotated[int | None, Key(1, MAX_ROBOTS, unset="all")] = None
    overlap: Annotated[
        Auto[Overlap], Key(flag="how much photos overlap, such as 75%,60%", metavar="FORWARD,SIDE")
    ] = None
    elevation: Annotated[float, Key(-500, 9000)] = 0.0  # of the ground, for the photos' GPS tags
    hops: Annotated[int, Key(1, 8, flag="over how many hops gains and actions are relayed")] = 1
    removals: Annotated[Auto[_Robots], Key(flag="how many lost robots rag-robust plans for")] = None
    lane_angle: Annotated[
        Auto[float], Key(form="direction", flag="the lanes' direction, as 30deg", metavar="ANGLE")
    ] = None

    @property
    def planned_removals(self) -> int:
        """How many lost robots the team plans for."""
        if "removals" not in REGISTRY[self.algorithm].settings:
            return 0
        return 1 if self.removals is None else self.removals

    @property
    def relay_hops(self) -> int:
        """Over how many hops robots negotiate; those that do not have nothing to relay."""
        return self.hops if REGISTRY[self.algorithm].negotiates else 1

    @property
    def method(self) -> str:
        """The algorithm and its settings, in words."""
        hops, lost = self.relay_hops, self.planned_removals
        settings = [f"hops {hops}"] * (hops > 1) + [f"removals {lost}"] * (lost > 0)
        return f"{self.algorithm} ({', '.join(settings)})" if settings else self.algorithm

    @property
    def simulated(self) -> "Scenario":
        """The scenario as its simulator runs it: a ground picture turns the cameras on."""

        def wired(robot: Robot) -> Robot:
            topic = robot.hardware.image_topic or (
                SIMULATED_IMAGES if self.simulator.ground else ""
            )
            topic = "" if self.simulator.kind == "stage" else topic  # which has no cameras
            return replace(robot, hardware=replace(robot.hardware, image_topic=topic))

        return replace(self, robots=tuple(map(wired, self.robots)))

    @property
    def takes_photos(self) -> bool:
        """Whether any robot does."""
        return any(robot.takes_photos for robot in self.robots)

    def overlap_of(self, robot: Robot) -> Overlap:
        """Return the overlap that a robot keeps."""
        sweeps = self.task == "covering" and self.memory != "none"
        return self.overlap or (USUAL_OVERLAP if robot.takes_photos and sweeps else Overlap())

    def as_planned(self, robot: Robot) -> Robot:
        """Return a robot whose footprint is only as wide as its lanes are apart."""
        side = self.overlap_of(robot).side
        return replace(robot, camera=robot.camera.scaled(1 - side)) if side else robot

    def credited(self, robot: Robot) -> Camera:
        """Return the part of a footprint that a look, or a photo, counts for.

        A photo counts for a little more than was planned, so that wobbles leave no slivers.
        """
        share = 1 - self.overlap_of(robot).side
        if robot.takes_photos:
            share = max(share, min(_PHOTO_SURPLUS * share, _MOST_OF_A_PHOTO))
        return robot.camera.scaled(share)

    def camera_works(self, name: str, step: float) -> bool:
        """Tell whether no scripted failure has a robot's camera off, at a step or within it."""
        return not any(
            each.kind == "camera"
            and name in each.robots
            and each.at <= step < (each.until or math.inf)
            for each in self.failures
        )

    @property
    def founding(self) -> "Scenario":
        """The scenario of the founders alone, who fix the cells, the steps and what to cover."""
        if self.founders is None:
            return self
        return replace(self, robots=self.robots[: self.founders], founders=None)

    @cached_property  # it is asked for each robot, and looks at all
    def continuous(self) -> bool:
        """Whether robots drive on between steps."""
        if self.motion is not None:
            return self.motion == "continuous"
        return not (
            self.memory == "none"
            or self.step_period is not None
            or any(
                robot.takes_goals or not isinstance(robot.moves, int)
                for robot in self.founding.robots
            )
        )
