import hashlib
import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

from clarq_agents import load_run, train
from clarq_env import Channel, RayleighChannel, TraceChannel
from reference import KINDS, NETWORKS, short

QUICK = {"steps": 2048, "envs": 128}


@pytest.fixture(scope="module")
def run():
    return train(short(), settings=QUICK)


@pytest.fixture
def folder(run, tmp_path):
    run.save(tmp_path / "run")
    return tmp_path / "run"


def edit(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize("agent", NETWORKS)
def test_a_run_comes_back_whole(agent, tmp_path):
    run = train(
        KINDS["trace" if agent == "dqn" else "fading-budget"],
        agent,
        settings=QUICK | {"width": 16},
        samples=32,
    )
    run.save(tmp_path / "run")
    loaded = load_run(tmp_path / "run")
    for name in ("agent", "seed", "settings", "score", "curve", "scenario", "versions"):
        assert getattr(loaded, name) == getattr(run, name)


@pytest.mark.parametrize("agent", NETWORKS)
def test_runs_of_format_1_still_open(agent):
    folder = Path(__file__).parents[2] / "format_1" / agent
    recorded = json.loads((folder / "manifest.json").read_text())["score"]
    run = load_run(folder)
    assert run.curve_outdated == isinstance(run.scenario.channel, RayleighChannel)
    if run.curve_outdated:  # the recorded score is on 16 channels of equal weight
        points = qmc.Sobol(4, scramble=False).random(16) + 0.5 / 16
        then = replace(run.scenario, channel=TraceChannel(*run.scenario.channel.snr_db(points)))
        run = load_run(folder, scenario=then)
    assert run.score.log10_error == pytest.approx(recorded["log10_error"], rel=1e-4)


def test_an_outdated_curve_stays_marked_when_saved_again(tmp_path):
    run = load_run(Path(__file__).parents[2] / "format_1" / "ppo")
    run.save(tmp_path / "run")
    again = load_run(tmp_path / "run")
    assert (again.curve_outdated, again.curve, again.score) == (True, run.curve, run.score)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: shutil.rmtree(folder), "no such folder"),
        (lambda folder: (folder / "manifest.json").unlink(), "not a saved run"),
        (lambda folder: (folder / "manifest.json").write_text("{"), "not valid JSON"),
        (lambda folder: (folder / "manifest.json").write_text("[]"), "not a clarq-run"),
        (lambda folder: (folder / "weights.npz").unlink(), "damaged"),
        (lambda folder: (folder / "weights.npz").write_bytes(b"PK"), "checksum"),
        (lambda folder: edit(folder, format_version=99), "Upgrade"),
        (lambda folder: edit(folder, settings={"width": 3}), "do not fit"),
        (lambda folder: edit(folder, settings=None), "damaged"),
        (lambda folder: edit(folder, score={}), "lacks 'samples'"),
        (lambda folder: edit(folder, agent="a2c"), "Unknown agent"),
    ],
)
def test_a_damaged_or_foreign_folder_is_named(folder, damage, cause):
    damage(folder)
    with pytest.raises(ValueError, match=cause):
        load_run(folder)


def test_pickled_weights_are_never_loaded(folder):
    content = io.BytesIO()
    np.savez(content, weight=np.array([{}]))
    (folder / "weights.npz").write_bytes(content.getvalue())
    edit(folder, weights_sha256=hashlib.sha256(content.getvalue()).hexdigest())
    with pytest.raises(ValueError, match="allow_pickle"):
        load_run(folder)


def test_saving_replaces_only_a_run_and_only_when_asked(run, folder):
    edit(folder, seed=7)
    with pytest.raises(ValueError, match="already holds a run"):
        run.save(folder)
    assert load_run(folder).seed == 7
    run.save(folder, overwrite=True)
    assert load_run(folder).seed == 0
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="not part of a run"):
        run.save(folder, overwrite=True)
    assert list(folder.parent.iterdir()) == [folder]


def test_a_run_on_a_users_channel_needs_its_scenario(tmp_path):
    class Own(Channel):
        def snr_db(self, uniform):
            return -7 + uniform[:, 0], -7 + uniform[:, 0]

    run = train(short(channel=Own()), settings=QUICK, samples=8)
    run.save(tmp_path / "run")
    with pytest.raises(ValueError, match="scenario="):
        load_run(tmp_path / "run")
    assert load_run(tmp_path / "run", scenario=run.scenario).score == run.score
