import hashlib
import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import torch

from clarq_agents import load_run, train
from reference import NETWORKS, short

SAVED = Path(__file__).parents[2] / "format_1"


def with_weights(tmp_path, agent, content):
    folder = shutil.copytree(SAVED / agent, tmp_path / "run")
    (folder / "weights.npz").write_bytes(content)
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["weights_sha256"] = hashlib.sha256(content).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


def filled(agent, value):
    content = io.BytesIO()
    with np.load(SAVED / agent / "weights.npz") as arrays:
        np.savez(content, **{name: np.full_like(arrays[name], value) for name in arrays})
    return content.getvalue()


def test_training_that_diverges_by_itself():
    settings = {"learning_rate": 1, "layers": 24, "width": 128, "steps": 1024, "envs": 32}
    with pytest.raises(ValueError, match=r"Training diverged .* learning_rate \(now 1\)"):
        train("paper-a", "sac", settings=settings | {"batch_size": 32})


@pytest.mark.parametrize("agent", NETWORKS)
def test_every_agent_says_that_it_diverged(agent, monkeypatch):
    @torch.no_grad()
    def step(optimizer):
        for weights in optimizer.param_groups[0]["params"]:
            weights.fill_(np.nan)

    monkeypatch.setattr(torch.optim.Adam, "step", step)
    with pytest.raises(ValueError, match="Training diverged"):
        train(short(), agent, settings={"steps": 64, "envs": 8, "width": 4, "batch_size": 8})


@pytest.mark.parametrize("agent", NETWORKS)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_weights_that_are_not_finite_are_not_scored(agent, value, tmp_path):
    with pytest.raises(ValueError, match="weights are not finite"):
        load_run(with_weights(tmp_path, agent, filled(agent, value)))


def test_finite_weights_whose_outputs_overflow(tmp_path):
    with pytest.raises(ValueError, match="outputs are not finite"):
        load_run(with_weights(tmp_path, "maskable-ppo", filled("maskable-ppo", 3e38)))


def test_weights_that_are_not_finite_are_not_saved(tmp_path):
    run = load_run(SAVED / "dqn")
    next(run.policy.parameters()).data.fill_(np.nan)
    with pytest.raises(ValueError, match="not finite"):
        run.save(tmp_path / "run")
    assert list(tmp_path.iterdir()) == []


def test_an_array_that_claims_a_huge_shape_is_not_allocated(tmp_path):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive, archive.open("weight.npy", "w") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (10**15,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="do not fit"):
        load_run(with_weights(tmp_path, "ppo", content.getvalue()))
