"""A team that cannot fit in memory is refused at once."""

from dataclasses import replace

import pytest
from mission_support import team

from rag_ros.cli.main import main
from rag_ros.errors import InputError
from rag_ros.scenario.area import Area
from rag_ros.scenario.schema import Network, Scenario
from rag_ros.sim import capacity


@pytest.fixture(autouse=True)
def _two_gigabytes(monkeypatch):
    monkeypatch.setattr(capacity, "physical_memory", lambda: 2e9)


def test_the_command_refuses_before_it_lays_out_or_writes_anything(tmp_path, capsys, monkeypatch):
    monkeypatch.delattr("rag_ros.bringup.plan.Mission")
    out = tmp_path / "out"
    assert main(["simulate", "--robots", "1000", "--map", "316x316", "--out", str(out)]) == 2
    assert "beacon_range: 1,000 robots that all hear each other need" in capsys.readouterr().err
    assert not out.exists()


def test_the_fixes_that_a_refusal_names_are_accepted():
    scenario = Scenario(Area(500, 500), team(2500), network=Network(beacon_range=18))
    with pytest.raises(InputError, match=r"robots: 2,500 robots need .* Use at most 1,176\."):
        capacity.check_capacity(scenario)
    capacity.check_capacity(replace(scenario, robots=team(1176)))


def test_robots_without_memory_count_for_less():
    network = Network(beacon_range=18)
    capacity.check_capacity(Scenario(Area(500, 500), team(2500), memory="none", network=network))
