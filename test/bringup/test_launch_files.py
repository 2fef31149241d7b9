"""The launch files under the real `ros2 launch`."""

import re
import shutil

import pytest
from swarm_runs import SMALL, assert_good_mission, wait_for

from rag_ros.resources import share_dir

pytest.importorskip("launch_ros", reason="ROS 2's launch is not installed; pip does not have it")
pytest.importorskip("rag_ros.msg", reason="the messages are not built")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not on the PATH")


def launch(file, **arguments):
    path = share_dir() / "launch" / f"{file}.launch.py"
    return ["ros2", "launch", path, *(f"{name}:={value}" for name, value in arguments.items())]


def test_two_launches_at_once_end_with_their_missions(start):
    runs = [start(*launch("swarm", **SMALL, steps=5, processes=1)) for _ in range(2)]
    for run in runs:
        run.finish()
        assert_good_mission(run, 3)
        assert "[ERROR]" not in run.output
    assert len({re.search(r"domain (\d+)", run.output)[1] for run in runs}) == 2


def test_ctrl_c_keeps_the_results(start):
    run = start(*launch("swarm", **SMALL, memory="fading", steps=100_000, processes=1))
    run.expect("step ")
    run.press_ctrl_c()
    run.finish()
    assert run.summary["ending"] == "interrupted"
    assert "For a report: rag analyze" in run.output


def test_a_lost_simulator_fails_the_launch(start):
    run = start(*launch("swarm", **SMALL, memory="fading", steps=100_000, processes=1))
    run.expect("step ")
    run.processes("rag_ros.nodes.simulation.simulator")[0].kill()
    run.finish(1)
    assert "simulator was ended by a signal" in run.output
    assert run.summary["coverage"]


@pytest.mark.parametrize(
    ("file", "arguments", "message"),
    [
        ("swarm", {"robot": 3}, "did you mean `robots`?"),
        ("swarm", {"move": "1,5"}, "decimal comma"),
        ("swarm", {"robots": "many"}, "robots:=many: expected"),
        ("swarm", {"log_level": "loud"}, "log_level:=loud: expected one of debug"),
        ("swarm", {"namespace": "a-b"}, "namespace:=a-b: 'a-b' is no namespace"),
        ("swarm", {"namespace": "robot_0"}, "'robot_0' is a robot's name"),
        ("swarm", {"params_file": "none.yaml"}, "none.yaml"),
        ("swarm", {"use_sim_time": "false"}, "use_sim_time:=false: simulated robots always"),
        ("robot", {}, "needs scenario:=FILE and name:=NAME"),
        ("robot", {"scenario": "default", "name": "robot0"}, "did you mean `robot_0`?"),
    ],
)
def test_bad_input_gets_one_message(start, file, arguments, message):
    run = start(*launch(file, **arguments))
    run.finish(1)
    assert message in run.output
    assert "Traceback" not in run.output
    assert not run.out.exists()


def test_one_robot_waits_and_is_recorded(start, ros_domain):
    run = start(*launch("robot", scenario="default", name="robot_1"))
    run.expect("robot_1.driver")
    wait_for(lambda: list(run.out.glob("bag/*.mcap")), "the bag")
    run.press_ctrl_c()
    run.finish()
    assert (run.out / "bag" / "metadata.yaml").is_file()
    assert "[ERROR]" not in run.output


def test_a_collision_fails_the_launch_and_keeps_the_results(start, tmp_path):
    (tmp_path / "team.yaml").write_text(
        "map: 9x1\nrobots: [{start: [0.5, 0.5]}]\nsteps: 8\n"
        "simulator: {obstacles: [{at: [4, 0.5], size: [0.2, 1]}]}\n"
    )
    run = start(*launch("swarm", scenario=tmp_path / "team.yaml"))
    run.finish(1)
    assert run.summary["collisions"] and "Report: " in run.output
