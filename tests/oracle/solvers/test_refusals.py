"""What is too large is refused early, with advice that works."""

import re
from dataclasses import replace

import numpy as np
import pytest

from clarq_env import FixedChannel, MarkovChannel, ReportedChannel, Scenario, TooLargeError
from clarq_env._rules.rules import Rules
from clarq_oracle import allocate, solve
from clarq_oracle._solvers.general import graph
from clarq_oracle._solvers.programs import dynamic_program, power_control, report_search

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


def changed(preset, **fields):
    return replace(Scenario.preset(preset), **fields)


def first_advice(work):
    with pytest.raises(TooLargeError) as refusal:
        work()
    advice = r"\. Allow fewer lengths, as with uplink_slots=(\S+) \(--uplink-slots \1\)\. Or "
    return re.search(advice, str(refusal.value))[1]


CHAIN = MarkovChannel(np.linspace(-25, -15, 64), np.full((64, 64), 1 / 64))
MANY_SNRS = ReportedChannel(np.linspace(-20, -15, 2000), np.full(2000, -18))
TOO_LARGE = {
    "HARQ on a chain": changed("markov", harq="incremental", max_attempts=5),
    "a budget on a chain": changed(
        "markov", energy_budget=1500, power_levels=(1, 2), max_attempts=4
    ),
    "HARQ behind a report": changed("reported", harq="incremental", max_attempts=3),
    "HARQ with levels": changed("paper-a", harq="paper", power_levels=(1, 2, 3), max_attempts=4),
    "many channels": changed("mixed", uplink_slots="1:2400:1", harq="paper", max_attempts=3),
    "many layers": Scenario(blocklength=200_000, max_attempts=200),
    "many HARQ states": Scenario(
        blocklength=100_000, channel=FixedChannel(5), harq="incremental", feedback_symbols=1
    ),
    "many Markov states": Scenario(blocklength=200_000, channel=CHAIN),
    "many true SNRs": Scenario(blocklength=20_000, channel=MANY_SNRS),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_refusal_comes_early_and_its_first_advice_gives_an_answer(name, monkeypatch):
    made, attempt, scenario = [], Rules.attempt, TOO_LARGE[name]
    monkeypatch.setattr(
        Rules, "attempt", lambda *given: made.append(np.size(given[2])) or attempt(*given)
    )
    slots = first_advice(lambda: solve(scenario))
    assert sum(made) < graph.MAX_EDGES / 10
    assert solve(replace(scenario, uplink_slots=slots), samples=256).error < 0.5


@pytest.mark.parametrize("preset", ["paper-apc", "reported"])
def test_so_does_that_of_a_search_that_gives_up(preset, monkeypatch):
    monkeypatch.setattr(power_control, "MAX_TABLE_ENTRIES", 0)
    monkeypatch.setattr(report_search, "MAX_BOUNDS", 3000)
    scenario = changed(preset, max_attempt_error=0.5)
    slots = first_advice(lambda: solve(scenario))
    assert solve(replace(scenario, uplink_slots=slots)).error < 0.01


@pytest.mark.parametrize("harq", ["chase", "incremental"])
def test_so_does_that_of_allocate(harq):
    def shared(**more):
        return allocate(60_000, [-23, -21], closed_loop=True, harq=harq, **more)

    assert sum(shared(uplink_slots=first_advice(shared)).slots) == 60_000


def test_too_many_channels_are_refused_with_how_many_would_do():
    with pytest.raises(TooLargeError, match=r"on 8,192 channels; about [\d,]+ is the limit"):
        solve(changed("mixed", uplink_slots="4:2400:4", harq="paper"), samples=8192)


def test_the_limit_on_attempts_times_symbols_is_itself_allowed(monkeypatch):
    monkeypatch.setattr(dynamic_program, "MAX_LAYERED_ENTRIES", 3 * 2500)
    assert solve(Scenario(max_attempts=3)).schedule.uplink == (902, 674, 462)
    with pytest.raises(TooLargeError, match="is 7,503"):
        solve(Scenario(blocklength=2501, max_attempts=3))
