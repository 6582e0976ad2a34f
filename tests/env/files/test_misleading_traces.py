"""Traces that could be misread in silence, or refused for the wrong cause."""

import re
import shlex
import subprocess
import warnings

import pytest

from clarq_env import InputError, TraceChannel


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        """The values, and all that the warnings say."""
        (tmp_path / "radio.log").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            values = TraceChannel.from_file(tmp_path / "radio.log", **options).snr_up_db
        return values.tolist(), " ".join(str(each.message) for each in caught)

    return run


@pytest.mark.parametrize("header", ["", "t,x,snr,a,b\n"])
@pytest.mark.parametrize("last", ["0.5", "ok", "0.5,"])
def test_rows_that_lack_a_cell_are_skipped_and_all_counted(read, header, last):
    header = header.replace("\n", ",\n") if last.endswith(",") else header
    rows = [f"{t},-20,7.5,{last}" if t % 200 == 5 else f"{t},3.5,-9,7.5,{last}" for t in range(700)]
    values, said = read(header + "\n".join(rows), column=3)
    assert values == [-9] * 696
    assert "skipped 4 of its rows" in said
    assert f"line {6 + bool(header)}." in said


@pytest.mark.parametrize(
    "text", ["t,snr,remark\n1,-3,start\n2,-4\n", "t,snr,a,b\n1,-3,,\n2,-4\n3,NaN,5,6\n"]
)
def test_a_row_that_plainly_lacks_only_its_end_is_read(read, text):
    values, said = read(text)
    assert (values, "cells" in said) == ([-3, -4], False)


@pytest.mark.parametrize("name", ["StreamId", "layer", "antenna_index"])
def test_pooled_streams_are_named(read, name):
    text = f"{name}\tSINR(dB)\n0\t-3\n1\t-9\n0\t-4\n"
    assert f"where={{{name!r}: '0'}}" in read(text)[1]
    assert read(text, where={name: 0}) == ([-3, -4], "")


@pytest.mark.parametrize("unseen", ["\u200b", "\u200e", "\u2060", "\xad"])
def test_an_invisible_character_is_no_part_of_a_name_or_a_value(read, unseen):
    text = f"mode,SINR{unseen} (A),SINR{unseen} (B)\nNR{unseen},{unseen}-3,1\nLTE,-4,2\n"
    assert read(text, column="SINR (A)", where={"mode": "NR"}) == ([-3], "")


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("[2030-05-06 07:08:09.100] [PHY] ue 4: SNR {} dB", None),
        ("[20300506 07:08:09] ue 4 sinr_db={}, mcs=3", None),
        ("[   12.345678] wlan0: SINR (dB): {}.", None),
        ("07:08 INFO ue 4 quality is {}", "quality"),
    ],
)
def test_a_log_is_called_one_and_its_advice_works(read, tmp_path, line, column):
    with pytest.raises(InputError, match="free-text log") as refusal:
        read("".join(line.format(snr) + "\n" for snr in (-3.5, 2, -11)), column=column)
    command = shlex.split(re.search(r"grep .* radio.log", str(refusal.value))[0])
    assert read(subprocess.check_output(command, cwd=tmp_path, text=True))[0] == [-3.5, 2, -11]
