"""A real install, since the other tests run on the source tree."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from swarm_runs import SMALL, assert_good_mission, flags

ROOT = Path(__file__).resolve().parents[2]
OF_THIS_ENVIRONMENT = (
    *("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"),
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
)


def files_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder) for path in files}


@pytest.mark.timeout(900)
@pytest.mark.skipif(not os.environ.get("RAG_TEST_INSTALL"), reason="slow; set RAG_TEST_INSTALL=1")
def test_a_wheel_holds_every_file_and_runs_the_swarm_without_the_source(tmp_path, start):
    source, venv = tmp_path / "source", tmp_path / "venv"
    leftovers = shutil.ignore_patterns(".*", "build", "install", "run*", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=lambda *at: leftovers(*at) if at[0] == str(ROOT) else ())
    env = {name: value for name, value in os.environ.items() if name not in OF_THIS_ENVIRONMENT}

    def run(*command):
        subprocess.run(command, env=env, cwd=tmp_path, check=True)

    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin/pip", "wheel", "--quiet", "--no-deps", source)
    shutil.rmtree(source)
    run(venv / "bin/pip", "install", "--quiet", "--no-compile", *tmp_path.glob("*.whl"))

    (package,) = venv.glob("lib/python*/site-packages/rag_ros")
    assert files_in(ROOT / "rag_ros") <= files_in(package)
    for folder in ("config", "launch", "msg"):
        assert files_in(ROOT / folder) <= files_in(venv / "share" / "rag_ros" / folder)
    settings = flags(steps=3, processes=1, speedup=SMALL["speedup"])
    swarm = start(venv / "bin/rag", "swarm", *settings, **dict.fromkeys(OF_THIS_ENVIRONMENT))
    swarm.finish()
    assert_good_mission(swarm, 6)
