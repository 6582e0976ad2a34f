import errno
import os
import re
import tempfile
from pathlib import Path

import pytest

from clarq_agents import load_run
from clarq_agents._problems.single_frame import SingleFrame
from clarq_agents._sweeps.sweep import Sweep
from clarq_env._files.writing import write_file
from reference import short

TRAIN = "train --agent log-q --steps 8 --set envs=8 --set width=4 --out out"
SYSTEM_FILES = [".DS_Store", "._manifest.json", "Thumbs.db", "desktop.ini", ".directory"]


def mount(monkeypatch, point):
    """Like a mount point: it cannot be moved or replaced, and nothing is moved across it."""
    point = point.resolve()

    def move(source, target):
        ends = source.resolve(), Path(target).resolve()
        if point in ends:
            raise OSError(errno.EBUSY, "Device or resource busy")
        if len({end.is_relative_to(point) for end in ends}) > 1:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        os.replace(source, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "rename", move)
    monkeypatch.setattr(Path, "replace", move)


def names(folder):
    return {entry.name for entry in Path(folder).iterdir()}


def test_a_run_is_saved_and_replaced_on_a_mount_point(clarq, monkeypatch):
    Path("out").mkdir()
    mount(monkeypatch, Path("out"))
    for seed, more in enumerate(["", "--overwrite"]):
        assert clarq(f"{TRAIN} --seed {seed} {more}").status == 0
        assert load_run("out").seed == seed
    assert (names("."), names("out")) == ({"out"}, {"manifest.json", "weights.npz"})


def test_a_file_that_is_mounted_by_itself_is_written_over(tmp_path, monkeypatch):
    path = tmp_path / "table.csv"
    path.write_text("old")
    mount(monkeypatch, path)
    write_file(path, "new")
    assert (path.read_text(), names(tmp_path)) == ("new", {"table.csv"})


def test_the_systems_own_files_block_nothing_and_are_kept(clarq):
    Path("out/lost+found").mkdir(parents=True)
    for name in SYSTEM_FILES:
        Path("out", name).touch()
    sweep = Sweep.planned({"a": SingleFrame(short(), 8)}, [], [0], "nines", {})
    with sweep.opened(Path("out"), False) as jobs:
        assert len(jobs) == 1
    for name in ("sweep.json", ".lock"):
        Path("out", name).unlink(missing_ok=True)
    assert [clarq(TRAIN).status, clarq(f"{TRAIN} --overwrite").status] == [0, 0]
    assert names("out") == {"manifest.json", "weights.npz", "lost+found", *SYSTEM_FILES}
    Path("out/.env").touch()
    clarq(f"{TRAIN} --overwrite").refused("such as .env")


@pytest.mark.parametrize("failing", ["manifest.json", "weights.npz"])
def test_a_save_that_fails_loses_neither_run(clarq, monkeypatch, tmp_path, failing):
    assert clarq(TRAIN).status == 0
    failures = [OSError(errno.ENOSPC, "No space left on device")]

    def move(source, target):
        if Path(target).resolve() == Path("out", failing).resolve() and failures:
            raise failures.pop()
        os.replace(source, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", move)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    second = clarq(f"{TRAIN} --seed 1 --overwrite")
    second.refused("No space left")
    spare = re.search("It is saved in (.*) instead", second.err)[1]
    assert (load_run("out").seed, load_run(spare).seed) == (0, 1)
    assert names("out") == {"manifest.json", "weights.npz"}
