"""What a user sees while waiting."""

import io
import logging
import sys
import time

import pytest

import clarq_oracle
from clarq_cli._text import progress
from clarq_oracle._kernels.compiling import kernel
from clarq_oracle._kernels.cores import map_on_cores


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 20
        while text not in self.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)


@pytest.fixture
def on_terminal(clarq, monkeypatch):
    def run(line, terminal):
        monkeypatch.setenv("TERM", "xterm")
        for name in ("TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr(progress, "QUIET_SECONDS", 0.05)
        monkeypatch.setattr(progress, "_BRIEF_SECONDS", 0)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", terminal)
            return clarq(line)

    return run


def before(monkeypatch, module, name, work):
    function = getattr(module, name)

    def delayed(*arguments, **keywords):
        work()
        return function(*arguments, **keywords)

    monkeypatch.setattr(module, name, delayed)


def test_compiling_is_said_once_and_only_when_it_happens(clarq, monkeypatch):
    clarq("solve")
    assert clarq("solve").err == ""

    def compile_another():
        marker = time.time_ns()  # no cache on disk has this closure
        assert kernel(lambda: marker)() == marker

    before(monkeypatch, clarq_oracle, "evaluate_baseline", compile_another)
    run = clarq("solve --json")
    assert run.err.count("Compiling the solver") == len(run.err.splitlines()) == 1
    assert run.json["schedule"]["uplink"] == [902, 674, 462]


def test_a_silent_step_of_any_command_gets_a_bar(on_terminal, monkeypatch):
    terminal = Terminal()
    command = sys.modules["clarq_cli._commands.solve"]
    before(monkeypatch, command, "scenario_with_flags", lambda: terminal.wait_for("Working"))
    assert on_terminal("solve --json", terminal).json["schedule"]["downlink"] == 462
    assert "Working" in terminal.getvalue()
    assert progress.Bars.shown is None


def test_channels_are_counted_on_a_terminal_and_nowhere_else(clarq, on_terminal, monkeypatch):
    terminal = Terminal()

    def work():
        map_on_cores(lambda item: item == 2 and terminal.wait_for("2 of 3"), range(3))

    before(monkeypatch, clarq_oracle, "evaluate_baseline", work)
    assert on_terminal("solve", terminal).status == 0
    assert "2 of 3" in terminal.getvalue()
    assert " of " not in clarq("solve").err
    assert not logging.getLogger("clarq.progress").handlers


@pytest.mark.parametrize(
    ("line", "work", "is_kept"),
    [
        ("solve", "solve.scenario_with_flags", False),
        ("benchmark --agents model-based", "benchmark._train", True),
    ],
)
def test_ctrl_c_says_that_work_is_kept_only_where_it_is(clarq, monkeypatch, line, work, is_kept):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"clarq_cli._commands.{work}", interrupt)
    run = clarq(line)
    assert (run.status, "Interrupted." in run.err, "is kept" in run.err) == (130, True, is_kept)
