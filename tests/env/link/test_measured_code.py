"""Fitting measured errors, reading their files, and saying when a result goes beyond them."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from clarq_env import FixedChannel, InputError, MeasuredCode, Scenario, UniformChannel
from clarq_oracle import LookupTable, allocate, evaluate, evaluate_baseline, solve
from reference import Staircase, eps, simulated_rows

LENGTHS = [30, 45, 70, 110, 160, 250]
ROWS = simulated_rows(32, LENGTHS)
CODE = MeasuredCode(*ROWS, 32)
INSIDE = Scenario(blocklength=200, payload_bits=32, channel=FixedChannel(-1.5), code=CODE)


def write(path, header, rows=ROWS, separator=","):
    lines = [header, *(separator.join(map(repr, row)) for row in np.transpose(rows).tolist())]
    path.write_text("\n".join(lines))
    return path


def snr_db_at(log_error, error):
    return optimize.brentq(lambda snr_db: log_error(snr_db) - np.log(error), -25, 12)


@pytest.mark.parametrize("bits", [8, 32, 200])
def test_left_out_lengths_are_predicted(bits):
    lengths = [round(bits * each) for each in (0.75, 1, 1.5, 2.5, 4, 6)]
    rows = simulated_rows(bits, lengths, gap_db=2, trials=3000, step_db=1)
    gaps = []
    for n in lengths:
        code = MeasuredCode(*rows[:, rows[0] != n], bits)
        for error in (0.3, 0.03, 0.003):
            fitted = snr_db_at(lambda db, c=code, n=n: c.log_error(n, db, bits), error)
            true = snr_db_at(lambda db, n=n: np.log(eps(n, 10 ** (db / 10), bits) + 1e-300), error)
            gaps.append(fitted - true - 2)
    assert np.sqrt(np.mean(np.square(gaps))) < 0.2


def test_the_fit_never_rises_and_reports_itself():
    table = CODE.log_error(np.arange(1, 3000), np.linspace(-200, 200, 401)[:, None], 32)
    assert np.isfinite(table).all()
    assert max(np.diff(table, axis=0).max(), np.diff(table, axis=1).max(), table.max()) <= 0
    assert (CODE.shortest, CODE.longest, CODE.least_error) == (30, 250, 1 / 20_000)
    assert 0 < CODE.rms_db < 0.15


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("symbols,snr_db,error", ","),
        ("n;SNR (dB);BLER", ";"),
        ("# a run\nBlocklength\tEs/N0 [dB]\tFER", "\t"),
        ("N sinr per", " "),
    ],
)
def test_the_usual_names(tmp_path, header, separator):
    path = write(tmp_path / "curve.txt", header, separator=separator)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert MeasuredCode.from_file(path, 32) == CODE


@pytest.mark.filterwarnings("ignore:.*was converted")
@pytest.mark.parametrize(
    ("header", "change", "options"),
    [
        ("n,snr_linear,bler", lambda n, db, e: (n, 10 ** (db / 10), e), {}),
        ("n,snr,bler", lambda n, db, e: (n, 10 ** (db / 10), e), {"unit": "linear"}),
        ("n,snr,BLER (%)", lambda n, db, e: (n, db, 100 * e), {}),
        ("n,EbN0,fer", lambda n, db, e: (n, db - 10 * np.log10(32 / n), e), {"snr_column": "ebn0"}),
        (
            "",
            lambda n, db, e: (e, n, db),
            {"error_column": 1, "symbols_column": 2, "snr_column": 3},
        ),
    ],
)
def test_other_units_and_columns(tmp_path, header, change, options):
    code = MeasuredCode.from_file(write(tmp_path / "c.csv", header, change(*ROWS)), 32, **options)
    assert code.log_error(100, -1, 32) == pytest.approx(CODE.log_error(100, -1, 32), rel=1e-4)


@pytest.mark.parametrize(
    ("header", "change", "message"),
    [
        ("n,snr,ber", lambda n, db, e: (n, db, e), "no column is called error or BLER"),
        ("n,rssi,bler", lambda n, db, e: (n, db, e), "no column is called SNR"),
        ("n,snr,bler", lambda n, db, e: (n, db, 100 * e), "must be a probability"),
        ("n,snr,bler", lambda n, db, e: (n + 0.5, db, e), "whole number of symbols"),
        ("n,snr,bler", lambda n, db, e: (n, db, e.round()), "at least 2 points"),
    ],
)
def test_bad_files_are_refused(tmp_path, header, change, message):
    with pytest.raises(InputError, match=message):
        MeasuredCode.from_file(write(tmp_path / "c.csv", header, change(*ROWS)), 32)


def test_doubts(tmp_path):
    with pytest.warns(UserWarning, match="below what any code can reach"):
        MeasuredCode(*ROWS, 64)
    with pytest.warns(UserWarning, match="stopped falling"):
        floored = MeasuredCode(*ROWS[:2], np.maximum(ROWS[2], 0.002), 32)
    assert floored.least_error == 0.002
    both = np.hstack([[*ROWS, 0 * ROWS[0] + 32], [ROWS[0], ROWS[1] + 4, ROWS[2], 0 * ROWS[0] + 64]])
    path = write(tmp_path / "c.csv", "n,snr,bler,code", both)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        MeasuredCode.from_file(path, 32)
    assert all(any(text in str(each.message) for each in caught) for text in ("pooled", "is poor"))
    assert MeasuredCode.from_file(path, 32, where={"code": 32}) == CODE
    with pytest.raises(InputError, match="measured with 32 bits"):
        Scenario(code=CODE)


def test_a_scenario_file_names_the_curve_beside_it(tmp_path):
    write(tmp_path / "Run 2.csv", "n,snr,bler")
    for code in ("Run 2.csv", {"path": "Run 2.csv", "error_column": "BLER"}):
        (tmp_path / "link.json").write_text(json.dumps({"payload_bits": 32, "code": code}))
        assert Scenario.from_file(tmp_path / "link.json").code == CODE


def test_a_result_inside_the_measurements_has_no_note():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve(INSIDE).notes == evaluate([100], INSIDE).notes == ()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"channel": FixedChannel(1.0)}, ["errors"]),
        ({"channel": FixedChannel(-8), "blocklength": 700}, ["lengths"]),
        ({"channel": UniformChannel(0, 6)}, ["lengths", "errors"]),
    ],
)
def test_a_result_beyond_them_says_so(changes, expected):
    scenario = replace(INSIDE, **changes)
    for result in (solve, lambda *given, **more: evaluate_baseline("naive", *given, **more)):
        with pytest.warns(UserWarning, match="beyond the measured"):
            notes = result(scenario, samples=8).notes
        assert [note.split()[4] for note in notes] == expected


@pytest.mark.filterwarnings("ignore:This result rests on")
def test_the_note_is_shown_wherever_the_result_is(clarq, tmp_path):
    flags = f"--code {write(tmp_path / 'c.csv', 'n,snr,bler').name} --payload-bits 32"
    table = f"table {flags} --from-db -10 --to-db -9"
    for command in (f"solve {flags}", f"allocate --snr-db -9,-8 {flags}", table):
        assert "beyond the measured" in clarq(command).out
        assert "beyond the measured" in clarq(f"{command} --json").json["notes"][0]
    assert f"{CODE.rms_db:.2f} dB rms" in clarq(f"solve {flags}").out
    built = LookupTable.build(replace(INSIDE, blocklength=2500), [-10, -9])
    for ending in ("h", "csv", "json"):
        built.save(tmp_path / f"t.{ending}")
        assert "beyond the" in (tmp_path / f"t.{ending}").read_text()
        assert ending == "h" or LookupTable.load(tmp_path / f"t.{ending}") == built
    assert allocate(1500, [-5, -4], closed_loop=True, payload_bits=32, code=CODE).notes


@pytest.mark.parametrize("code", ["random-coding", Staircase()])
def test_a_table_records_its_code(tmp_path, code):
    scenario = Scenario(blocklength=900, code=code)
    LookupTable.build(scenario, [-14, -13]).save(tmp_path / "t.json")
    table = LookupTable.load(tmp_path / "t.json")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert evaluate(table, scenario).notes == ()
    for other in ("normal", Staircase(floor=1e-4)):
        with pytest.warns(UserWarning, match="The table was built under .* is scored under"):
            notes = evaluate(table, replace(scenario, code=other)).notes
        assert sum("was built under" in note for note in notes) == 1
