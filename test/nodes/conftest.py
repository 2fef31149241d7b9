import pytest
from robot_rig import Lab

from rag_ros.nodes.runtime import Session


@pytest.fixture
def lab(ros_domain, tmp_path, monkeypatch):
    """Give a test its own domain, its own ROS home and a place to start robots from."""
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros"))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    with Session([]) as session:
        lab = Lab(session, tmp_path)
        yield lab
        lab.close()
