import csv
import math
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from clarq_env import FixedChannel, MarkovChannel, RayleighChannel, Scenario, UniformChannel
from clarq_env._files.writing import csv_text
from clarq_env.internal.text import error_text, markdown_table, markdown_text
from clarq_oracle import LookupTable, solve

A_DB = 10 * math.log10(0.05)


def in_new_process(*arguments, before="", after="", **environment):
    code = (
        f"import sys\n{before}\nfrom clarq_cli._main import main\ntry: main()\nfinally: "
        f"{after or 'pass'}"
    )
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_solve_shows_the_optimum_beside_the_baselines(clarq):
    lines = [" ".join(line.split()) for line in clarq("solve").out.splitlines()]
    assert "optimal 902, 674, 462 7.81473e-08 1.0000 902.1" in lines
    assert "naive 1250, 625 1.86074e-06 23.8 1250.0" in lines
    assert "Last downlink: 462 symbols (1.848 ms)" in lines
    assert clarq("solve --json").json["schedule"]["uplink"] == [902, 674, 462]


def test_an_error_below_any_float_is_shown(clarq):
    shown = clarq("solve --snr-db 10").out
    assert "8.08954e-2897" in shown
    assert "max_nines applied" in shown
    assert error_text(math.log10(0.99999999)) == "1"


def test_a_varying_channel_shows_its_spread(clarq):
    Path("t.csv").write_text("snr\n-40\n-13\n-13\n-\n-12\n")
    run = clarq("solve --trace t.csv --json")
    assert "used 4 rows and skipped 1" in run.err
    assert run.json["no_attempt_share"] == 0.25
    assert run.json["log10_error_quantiles"]["0.5"] == pytest.approx(math.log10(7.386e-8), abs=1e-4)
    assert "fixed sample of 64 channels" in clarq("solve rayleigh --samples 64").out
    rare = clarq("solve rayleigh --mean-snr-db 30 --shadowing-db 0 --samples 128").out
    assert re.search(r"fit no attempt: 1\.\d\de-05", rare)


def test_the_flags_of_a_trace(clarq):
    Path("t.csv").write_text("A,1,0.1\na,1,9\nA,2,Idle\nA,2,-1\nA,3,9\nA,2,0.1\n")
    flags = "--column 3 --unit Linear --missing -1,Idle --where 1=A --where 2=1 --where 2=2"
    run = clarq(f"solve --trace t.csv {flags} --json")
    assert run.json["log10_error"] == pytest.approx(
        clarq("solve --snr-db -10 --json").json["log10_error"]
    )
    clarq("solve --trace t.csv --where A").refused("COLUMN=VALUE")
    clarq("solve --missing 0").refused("needs --trace")


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("--blocklength 643", "needs 644 symbols"),
        ("--blocklength 9 --feedback-symbols 6", "needs 650 symbols"),
        ("--energy-budget 300", "an energy of 322"),
    ],
)
def test_a_frame_that_fits_no_attempt_is_no_error(clarq, flags, text):
    assert text in clarq(f"solve {flags}").out
    assert clarq(f"solve {flags} --json").json["error"] == 1


@pytest.mark.parametrize(
    ("flags", "fields"),
    [
        (
            "--snr-db \u221212 --blocklength 2000.0",
            {"channel": FixedChannel(-12), "blocklength": 2000},
        ),
        ("--snr-up-db -10", {"channel": FixedChannel(-10, A_DB)}),
        ("paper-b --snr-db -12 --snr-up-db -9", {"channel": FixedChannel(-9, -12)}),
        (
            "paper-apc --energy-budget none --power-levels 1,1.5",
            {"blocklength": 1800, "power_levels": (1, 1.5)},
        ),
        (
            "--harq Paper --feedback-symbols 9 --payload-bits 20 --max-attempt-error 0,1",
            {"harq": "paper", "feedback_symbols": 9, "payload_bits": 20, "max_attempt_error": 0.1},
        ),
        ("mixed --high-db -12", {"channel": UniformChannel(-15, -12)}),
        ("markov --snr-db -12", {"channel": FixedChannel(-12)}),
        ("--mean-snr-db 3", {"channel": RayleighChannel(3)}),
        (
            "--snr-db -14,-12 --transition .5,.5;.2,.8",
            {"channel": MarkovChannel([-14, -12], [[0.5, 0.5], [0.2, 0.8]])},
        ),
    ],
)
def test_flags_override_the_scenario(clarq, flags, fields):
    assert (
        clarq(f"solve {flags} --samples 16 --json").json["log10_error"]
        == solve(Scenario(**fields), samples=16).log10_error
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve --blocklength -5", "blocklength must be at least 1"),
        ("solve --blocklength many", "--blocklength must be a number"),
        ("solve --snr-db nan", "finite"),
        ("solve --snr-db -13,5", "decimals with a point"),
        ("solve paper-c", "Unknown preset"),
        ("solve gone.toml", "Cannot read"),
        ("solve markov --energy-budget 9", "Markov"),
        ("solve --low-db 1", "also needs --high-db"),
        ("solve --snr-db 1 --mean-snr-db 1", "different kinds"),
        ("solve --column snr", "needs --trace"),
        ("solve --tradeoff a.gif", "file ending"),
        ("solve --blocklenght 5", "--blocklength"),
        ("table --from-db 0 --to-db -1", "swap"),
        ("table --from-db 0 --to-db 9 --step-db 1e-320", "limit"),
        ("table --from-db 0 --to-db 9 --step-db 0", "positive"),
        ("table markov --from-db 0 --to-db 1 --out t.h", "Markov"),
        ("allocate --blocklength 600 --snr-db -13,-13", "42 short"),
        ("reproduce table-9", "Unknown part"),
    ],
)
def test_bad_input_is_one_message_and_status_2(clarq, line, cause):
    run = clarq(line)
    run.refused(cause)
    assert len(run.err.splitlines()) == 1
    assert not list(Path().iterdir())


def test_the_tradeoff_figure(clarq):
    curve = clarq("solve paper-apc --tradeoff t.png --json").json["tradeoff"]
    assert curve[-1]["error"] == pytest.approx(6.105906e-6)
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
    clarq("solve paper-apc --tradeoff t.png").refused("already exists")


def test_table(clarq):
    line = "table mixed --from-db -13.3 --to-db -12.65 --step-db 0.3 --samples 100 --out t.csv"
    document = clarq(f"{line} --json").json
    assert LookupTable.load("t.csv").snr_up_db == (-13.3, -13, -12.7)
    assert (len(document["entries"]), document["entries"][4]["uplink"]) == (9, [901, 674, 462])
    assert 1 < document["score_between_points"]["median_ratio"] < 1.1
    clarq(line).refused("already exists")
    assert "34.00% of its frames lie below the grid" in clarq(f"{line} --overwrite").out


def test_allocate(clarq):
    line = f"allocate --blocklength 5000 --snr-db {A_DB},{A_DB}"
    assert clarq(f"{line} --json").json["slots"] == [2500, 2500]
    assert clarq(f"{line} --closed-loop").out.count("902, 674, 462") == 2


def test_help_loads_neither_numba_nor_torch():
    run = in_new_process("--help", after="print({'numba', 'torch'} & set(sys.modules))")
    assert "benchmark" in run.stdout
    assert run.stdout.endswith("set()\n")


def test_without_the_extras_training_says_how_to_install_them():
    run = in_new_process("train", before="sys.modules['torch'] = None")
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert 'pip install ".[agents]"' in run.stderr


def test_solve_works_where_no_cache_can_be_written():
    # Numba tests each place for its cache by making a temporary file there.
    deny = (
        "import tempfile\ndef deny(*a, **k): raise PermissionError\ntempfile.TemporaryFile = deny"
    )
    kernel = "sys.modules['clarq_oracle._solvers.programs.dynamic_program']._induct"
    run = in_new_process("solve", before=deny, after=f"print({kernel}.stats.cache_path)")
    assert "902, 674, 462" in run.stdout
    assert run.stdout.endswith("None\n")


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@x", " =x"])
def test_users_text_stays_text(text):
    (row,) = csv.DictReader(csv_text([{"name": text, "value": -1.5}]).splitlines())
    assert row == {"name": f"'{text}", "value": "-1.5"}
    assert not re.search(r"[<\n]|(?<!\\)[|*\[_]", markdown_text(f"<b>{text}|*a* _b_ [c](d)\n"))


@pytest.mark.parametrize(
    "text",
    ["---", "- x", "1. item", "a|b", "a\\|b", "*a* _b_", "<b>&amp;", "[c](d)", "-1.5", "# x"],
)
def test_a_markdown_reader_finds_the_table_and_the_text_as_they_were(text):
    page = f"{markdown_table([{text: text}])}\n\n{markdown_text(text)}"
    found = ElementTree.fromstring(f"<a>{MarkdownIt().enable('table').render(page)}</a>")
    places = ("table/thead/tr/th", "table/tbody/tr/td", "p")
    assert [found.findtext(place) for place in places] == [text] * 3


def test_a_table_is_scored_only_on_a_channel_that_was_given(clarq):
    grid = "--from-db -10 --to-db -9 --blocklength 900"
    assert "own channel" not in clarq(f"table {grid}").out
    assert clarq(f"table {grid} --json").json["score"] is None
    assert "lie below the grid" in clarq(f"table paper-a {grid}").out
    assert clarq(f"table {grid} --snr-db -9 --json").json["score"]["ratio"] == pytest.approx(1)


def test_help_is_grouped_and_shows_only_what_a_command_takes(clarq):
    assert "..." not in clarq("--help").out.partition("Commands:")[2]
    solve, codes = (
        " ".join(clarq(name, "--help").out.split()) for name in ("solve", "compare codes")
    )
    assert solve.index("--json") < solve.index("The frame and its rules") < solve.index("The code:")
    assert "Symbols in a frame. [default: 2500]" in solve
    assert "--transition" in solve
    assert "--transition" not in codes
    clarq("compare codes --low-db -12 --high-db -10").refused("one fixed channel")
