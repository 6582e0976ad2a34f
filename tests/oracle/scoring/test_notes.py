"""Where a right number could mislead, the result says so."""

from dataclasses import replace

import pytest

from clarq_env import ClarqWarning, FixedChannel, MarkovChannel, ReportedChannel, Scenario
from clarq_oracle import LookupTable, evaluate, evaluate_baseline, solve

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


@pytest.mark.parametrize("preset", ["paper-a", "paper-apc", "nr-factory"])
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
