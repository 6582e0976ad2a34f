"""What is kept when two commands meet, a write fails, or a command is stopped."""

import errno
import os
import signal
from pathlib import Path

import pytest

from clarq_cli._main import main
from clarq_env.internal import files
from clarq_oracle._studies import study as studies
from clarq_oracle.internal import LiveBaselines

STUDY = "study --over blocklength=2000:2500:100 --out out"
LIVE = "live --uplink-slots 40,160,640 --frames 20 --episodes 5 --out out"
FILES = ["study.csv", "study.pdf", "study.png"]


def held(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def midway(monkeypatch):
    """Has something happen once, after four of the study's rows."""

    def arrange(event):
        def scoring(name, scenario, score=studies.evaluate_baseline, **more):
            if scenario.blocklength == 2200 and name == "optimal":
                event()
            return score(name, scenario, **more)

        monkeypatch.setattr(studies, "evaluate_baseline", scoring)

    return arrange


@pytest.fixture
def earlier():
    def write(*names):
        Path("out").mkdir(exist_ok=True)
        for name in names:
            Path("out", name).write_text("earlier")
        return dict.fromkeys(names, b"earlier")

    return write


def test_a_second_command_with_the_same_out_is_refused_at_once(clarq, midway):
    def second():
        with pytest.raises(SystemExit, match="2"):
            main(["study", "--out", "out", "--overwrite"])

    midway(second)
    first = clarq(STUDY)
    assert (first.status, first.err.count("Wrote"), sorted(held())) == (0, 1, FILES)
    assert "Another command is about to write" in first.err


def test_a_file_that_appears_meanwhile_stays(clarq, midway, earlier):
    midway(lambda: earlier("study.png"))
    finished = clarq(STUDY)
    assert (finished.status, held()) == (2, {"study.png": b"earlier"})
    assert "7.81473e-08" in finished.out


def test_a_failed_write_loses_neither_the_rows_nor_the_earlier_files(clarq, monkeypatch, earlier):
    before, calls = earlier(*FILES), []

    def full_after_one(descriptor):
        if calls:
            raise OSError(errno.ENOSPC, "No space left on device")
        calls.append(descriptor)

    monkeypatch.setattr(os, "fsync", full_after_one)
    finished = clarq(f"{STUDY} --overwrite")
    assert (finished.status, held()) == (2, before)
    assert "7.81473e-08" in finished.out
    assert "No space left" in finished.err


def test_the_files_are_written_though_nothing_can_be_printed(clarq, monkeypatch):
    def closed(rows):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("clarq_cli._commands.study.print_table", closed)
    assert (clarq(STUDY).status, sorted(held())) == (2, FILES)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_after_a_stop_the_rows_that_are_done_are_written_and_marked(clarq, midway, stop):
    before = signal.getsignal(stop)
    midway(lambda: signal.raise_signal(stop))
    finished = clarq(STUDY)
    assert (finished.status, sorted(held()), signal.getsignal(stop)) == (130, FILES, before)
    assert "4 of 12 rows were done" in finished.err
    assert held()["study.csv"].count(b"4 of 12 rows were done") == 4


def test_a_fragment_replaces_no_whole_study(clarq, midway, earlier):
    before = earlier(*FILES)
    midway(lambda: signal.raise_signal(signal.SIGINT))
    assert '"unfinished": "4 of 12' in clarq(f"{STUDY} --overwrite --json").out
    assert before.items() < held().items()
    assert held()["study-unfinished.csv"].count(b"\n") == 5


def test_one_stop_does_not_cut_the_writing_short(clarq, monkeypatch):
    monkeypatch.setattr(files, "csv_text", lambda _: signal.raise_signal(signal.SIGTERM) or "")
    assert (clarq(STUDY).status, sorted(held())) == (0, FILES)


def test_a_command_that_is_refused_leaves_no_folder(clarq):
    clarq("table markov --from-db 0 --to-db 1 --out new/deep/t.h").refused("Markov")
    assert not held(".")


def test_a_stopped_live_link_shows_what_is_done_and_replaces_no_figure(clarq, monkeypatch, earlier):
    def playing(self, name, play=LiveBaselines.play):
        if name == "planner":
            with pytest.raises(SystemExit, match="2"):
                main([*LIVE.split(), "--overwrite"])
            signal.raise_signal(signal.SIGTERM)
        return play(self, name)

    earlier("live.png")
    monkeypatch.setattr(LiveBaselines, "play", playing)
    finished = clarq(f"{LIVE} --overwrite")
    assert (finished.status, sorted(held())) == (130, ["live-unfinished.png", "live.png"])
    assert held()["live.png"] == b"earlier"
    assert "delayed" in finished.out
    assert "Another command" in finished.err
    assert "2 of 6 baselines were done" in finished.err
