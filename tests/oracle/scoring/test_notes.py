"""Where a right number could mislead, the result says so."""

from dataclasses import replace
from pathlib import Path

import pytest

from clarq_env import (
    ClarqWarning,
    FixedChannel,
    MarkovChannel,
    ReportedChannel,
    Scenario,
    UniformChannel,
)
from clarq_oracle import LookupTable, evaluate, evaluate_baseline, solve

NR = Scenario.preset("nr-factory")
MEASURED = Path(__file__).parents[3] / "examples" / "scenarios" / "convolutional.csv"
SHORTEST_SLOT_BINDS = {
    "a report": Scenario(channel=ReportedChannel([-12, -12], [-12, -20], [0.99, 0.01])),
    "a state": Scenario(channel=MarkovChannel([-25, -12], [[0.1, 0.9], [0.1, 0.9]])),
    "HARQ": Scenario(harq="incremental"),
}


@pytest.mark.parametrize("scenario", SHORTEST_SLOT_BINDS.values(), ids=SHORTEST_SLOT_BINDS)
def test_the_shortest_slot_is_named_where_it_forbids_attempts_that_help(scenario):
    bound, lifted = solve(scenario), solve(replace(scenario, max_attempt_error=1))
    assert lifted.error < bound.error / 10
    assert any("max_attempt_error" in note for note in bound.notes)
    assert evaluate_baseline("naive", scenario).notes == bound.notes
    assert lifted.notes == ()


@pytest.mark.parametrize("preset", ["paper-a", "paper-b", "paper-apc"])
def test_other_links_have_no_note(preset):
    assert solve(preset).notes == ()


@pytest.mark.parametrize(
    ("slots", "how"),
    [
        ([1152, 192, 192, 192], "attempt 2 of 192 symbols is not allowed, and became 322 symbols"),
        ([2000, 400, 400], "the last 2 were dropped"),
    ],
)
def test_a_repaired_schedule_says_how(slots, how):
    with pytest.warns(ClarqWarning, match="repaired"):
        score = evaluate(slots, "paper-a")
    assert how in score.notes[0]
    assert evaluate(score.schedule, "paper-a").notes == ()


def test_a_repaired_table_says_so():
    table = LookupTable.build(Scenario(code="sphere-packing"), [-15])
    with pytest.warns(ClarqWarning):
        notes = evaluate(table, Scenario(channel=FixedChannel(-15))).notes
    assert any("repaired" in note for note in notes)


def test_solve_says_where_one_shot_wins(clarq):
    assert "One-shot beats the optimum" in clarq("solve --feedback-symbols 400").out
    assert "One-shot beats" not in clarq("solve --feedback-symbols 20").out


def about(word, result):
    return [note for note in result.notes if word in note]


@pytest.mark.parametrize(
    ("scenario", "held_back", "beats_optimum"),
    [
        (NR, True, True),
        (replace(NR, uplink_slots="192:4608:96"), False, False),
        (replace(NR, channel=FixedChannel(0, -10)), False, False),
        (replace(NR, channel=MarkovChannel([-8, -6], [[0.5, 0.5]] * 2)), True, True),
        (Scenario(uplink_slots="400:1000:100"), True, False),
        (Scenario(uplink_slots="400:1000:10", channel=UniformChannel(-13, -12)), True, False),
        (Scenario(uplink_slots=[500, 1240]), False, False),
        (Scenario(uplink_slots=[1000, 2000]), False, False),
        (Scenario(uplink_slots=[500, 2500]), False, False),
        (Scenario(uplink_slots=[500, 1000], energy_budget=1000), False, False),
    ],
)
def test_the_longest_slot_is_named_where_it_holds_one_shot_back(scenario, held_back, beats_optimum):
    listed, best = scenario.uplink_slots, solve(scenario, samples=8)
    held = evaluate_baseline("one-shot", scenario, samples=8)
    longer = replace(
        scenario, uplink_slots=[*listed, *range(listed[-1] + 10, scenario.blocklength, 10)]
    )
    longer = replace(longer, max_attempts=1, feedback_symbols=0)
    freed = solve(longer, samples=8).error
    assert (freed < held.error / 1.1) == held_back
    assert (held_back and freed < best.error / 1.1) == beats_optimum
    assert len(about("uplink_slots", best)) == held_back
    assert len(about("beat this optimum", best)) == beats_optimum
    assert held.notes == best.notes


def test_commands_name_the_longest_slot(clarq):
    assert "longest of uplink_slots, 1,344 symbols" in clarq("solve nr-factory").out
    assert "longest of uplink_slots" in clarq("table nr-factory --out t.h").out
    assert "uplink_slots" in Path("t.h").read_text()


MOVING = MarkovChannel([-8, 15], [[0.5, 0.5]] * 2)


@pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
@pytest.mark.parametrize(
    ("changes", "noted"),
    [
        ({"channel": MOVING}, True),
        ({"channel": MOVING, "harq": "paper"}, True),
        ({"power_levels": (1, 4), "energy_budget": 500}, True),
        ({}, False),
        ({"power_levels": (1, 4)}, False),  # with no budget, every attempt takes the top level
        ({"channel": ReportedChannel.noisy([-6, -5, -4], 1)}, False),
        ({"channel": MarkovChannel([-5, -5], [[0.5, 0.5]] * 2, snr_down_db=[-5, 0])}, False),
        ({"channel": MOVING, "harq": "chase"}, False),
        ({"channel": MOVING, "max_attempts": 1}, False),
        ({"channel": MOVING, "code": "normal"}, False),
    ],
)
def test_a_measured_code_that_combines_different_snrs_says_so(changes, noted):
    link = {"code": MEASURED, "harq": "incremental", "max_attempts": 2, "blocklength": 600}
    link |= {"uplink_slots": "50:300:50", "max_attempt_error": 1, "channel": FixedChannel(-5)}
    assert len(about("combining", solve(Scenario(**link | changes)))) == noted


def test_a_schedule_is_judged_by_its_own_powers():
    link = Scenario(
        code=MEASURED,
        harq="incremental",
        max_attempts=2,
        power_levels=(1, 4),
        uplink_slots="500,700",
    )
    with pytest.warns(ClarqWarning) as caught:
        mixed, even = (evaluate([(700, power), (500, 4)], link) for power in (1, 4))
    assert about("combining", mixed)
    assert not about("combining", even)
    assert any("combining" in str(each.message) for each in caught)
