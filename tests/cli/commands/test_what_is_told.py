"""A result says what the device knows, and a header on which SNRs it holds."""

import re
from pathlib import Path

import pytest

from clarq_env.internal.text import error_text
from clarq_oracle import LookupTable

COMMANDS = ["solve", "solve --energy-price 1e-9", "study", "table --from-db 0 --to-db 1"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("form", ["", "--json"])
def test_known_fades_and_a_dropped_report_are_named(clarq, command, form):
    def said(flags):
        finished = clarq(f"{command} {form} {flags} --samples 4")
        assert finished.status == 0
        return [each in finished.out + finished.err for each in ("--doppler-hz", "drops the")]

    assert said("nr-loop --mean-snr-db 20") == [True, True]
    assert said("--mean-snr-db 0") == [True, False]
    assert said("nr-loop --low-db 0 --high-db 1") == [False, True]
    assert said("mixed") == said("nr-loop") == [False, False]


def comment(path="t.h"):
    return re.sub(r"\s*\n \*\s*", " ", Path(path).read_text().partition("*/")[0])


@pytest.mark.parametrize(
    ("flags", "channel"),
    [
        ("nr-loop --target-error 1e-6", "true SNRs are -8 to -1 dB"),
        ("nr-loop --from-db -8 --to-db -2 --step-db 3", "error_db 1"),
        (
            "mixed --from-db -15 --to-db -10 --samples 16",
            "uniform channel (low_db -15; high_db -10)",
        ),
        ("--snr-db -12 --from-db -13 --to-db -11 --energy-price 1e-9", "snr_up_db -12"),
    ],
)
def test_a_header_states_its_channel_and_the_printed_error(clarq, flags, channel):
    score = clarq(f"table {flags} --out t.h --json").json["score"]
    assert channel in comment()
    assert f"mean error is {error_text(score['log10_error'])}" in comment()


def test_a_header_with_no_channel_states_its_grid_and_errors(tmp_path):
    table = LookupTable.build("paper-a", [-13, -12], [-11], target_error=1e-6)
    table.save(tmp_path / "t.h")
    assert "only if the true SNRs are at least" in comment(tmp_path / "t.h")
    assert "-13 to -12 dB up and -11 dB down" in comment(tmp_path / "t.h")
    assert error_text(max(table.log10_errors)) in comment(tmp_path / "t.h")
