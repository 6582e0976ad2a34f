"""`benchmark` leaves the log of the user's program alone."""

import logging

import plain_agents
from clarq_agents import benchmark
from reference import short


def test_figures_log_nothing_and_the_loggers_are_put_back(tmp_path, caplog):
    with caplog.at_level(logging.DEBUG):
        benchmark({"a": short()}, f"{plain_agents.__file__}:early", 1, tmp_path)
        assert list((tmp_path / "figures").glob("*.pdf"))
        assert {each.name.partition(".")[0] for each in caplog.records} <= {"clarq", "filelock"}
        logging.getLogger("matplotlib.mine").debug("the user's own figure")
        assert caplog.records[-1].name == "matplotlib.mine"
