"""A run as a folder: `manifest.json` and `weights.npz`. Nothing in it is ever unpickled."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from clarq_agents._learners import LEARNERS
from clarq_agents._learners.networks.divergence import is_about_outputs
from clarq_agents._learners.networks.isolation import isolated
from clarq_agents._runs.run import CurvePoint, Run
from clarq_agents._runs.weights import load_weights, weights_bytes
from clarq_env import CLARQEnv, InputError, Scenario
from clarq_env.internal import (
    DEFAULT_SAMPLES,
    SAMPLE_VERSION,
    Options,
    check_writable,
    contents,
    json_text,
    one_of,
    plain,
    read_versioned,
    scenario_from_data,
    scenario_to_data,
    versioned,
    write_folder,
)
from clarq_oracle import evaluate

MANIFEST, WEIGHTS = "manifest.json", "weights.npz"
_KIND, _VERSION = "clarq-run", 1
_UNREADABLE = (EOFError, OSError, NotImplementedError, zipfile.BadZipFile, zlib.error)


def run_files(run: Run) -> dict[str, bytes]:
    weights = weights_bytes(run.policy)
    environment = dict(vars(run._options))
    manifest = {
        "agent": run.agent,
        "seed": run.seed,
        "settings": run.settings,
        "score": plain(run.score),
        "channels": len(run.score.channel_ratios),
        "seconds": run.seconds,
        "versions": run.versions,
        "weights_sha256": hashlib.sha256(weights).hexdigest(),
        "scenario": scenario_to_data(environment.pop("scenario")),
        "environment": environment,
        "curve": [point._asdict() for point in run.curve],
        "sample_version": SAMPLE_VERSION,
        "curve_outdated": run.curve_outdated,
    }
    return {
        MANIFEST: json_text(versioned(_KIND, _VERSION, manifest)).encode(),
        WEIGHTS: weights,
    }


def check_run_folder(folder: Path, overwrite: bool) -> None:
    """Raise unless a run can be saved in `folder` without losing anything unasked."""
    check_writable(folder)
    check_writable(folder.resolve())  # a link may lead to a folder that is yet to be made
    if folder.resolve() == Path.cwd():
        raise InputError(
            "A run is a folder of its own; give one inside or beside the current folder."
        )
    held = contents(folder)
    foreign = [name for name in held if name not in (MANIFEST, WEIGHTS) or (folder / name).is_dir()]
    if foreign:
        raise InputError(
            f"{folder} holds files that are not part of a run, such as {min(foreign)}. "
            "Choose a new or empty folder."
        )
    if held and not overwrite:
        raise InputError(
            f"{folder} already holds a run. Choose another folder, or ask to overwrite it."
        )


def save_run(run: Run, folder: Path, overwrite: bool) -> None:
    check_run_folder(folder, overwrite)
    write_folder(folder, run_files(run))


def load_run(
    folder: str | os.PathLike[str], *, scenario: Scenario | None = None, samples: int | None = None
) -> Run:
    """Open a saved run, and score it afresh.

    Args:
        folder: What `Run.save`, `clarq train` or `clarq benchmark` wrote.
        scenario: Score on this scenario, in place of the run's own. A run on a channel class of
            your own needs it, since code is never saved.
        samples: As in `evaluate`; by default the number that the run was scored with.

    Raises:
        ValueError: If the folder is damaged, or is not a run.
    """
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a saved run: {cause}. `clarq train --out` makes one.")
    manifest = read_versioned(folder / MANIFEST, _KIND, _VERSION)
    with isolated():
        with _damage_reported(folder):
            agent = one_of("agent", manifest["agent"], LEARNERS)
            own = scenario or scenario_from_data(manifest["scenario"])
            options = Options.checked(own, **manifest["environment"])
            learner = LEARNERS[agent](**manifest["settings"])
            if samples is None:
                # None means that every channel was scored, and there may have been many.
                samples = manifest["score"]["samples"] or max(manifest["channels"], DEFAULT_SAMPLES)
            learner.check_sizes(options, samples)
            policy = learner.blank_policy(options)
            load_weights(policy, folder / WEIGHTS, manifest["weights_sha256"])
            curve = tuple(CurvePoint(**point) for point in manifest["curve"])
            recorded = {
                name: manifest[name] for name in ("seed", "settings", "seconds", "versions")
            }
            recorded["curve_outdated"] = _curve_outdated(manifest, own)
        try:
            score = evaluate(policy, CLARQEnv(**vars(options)), samples=samples)
        except (ValueError, RuntimeError) as error:
            if not is_about_outputs(error):
                raise
            raise InputError(
                f"Cannot open the run in {folder}: its policy's outputs are not finite, so its "
                "training diverged. Train it again with a lower learning_rate."
            ) from None
    return Run(agent=agent, policy=policy, score=score, curve=curve, _options=options, **recorded)


def _curve_outdated(manifest: dict[str, Any], scenario: Scenario) -> bool:
    sampled = manifest["score"]["samples"] is not None and scenario.channel._keeps_tails
    earlier = manifest.get("sample_version", 1) != SAMPLE_VERSION
    return (sampled and earlier) or bool(manifest.get("curve_outdated"))


@contextmanager
def _damage_reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot open the run in {folder}: {error}") from None
    except KeyError as error:
        raise InputError(f"The run in {folder} is damaged: {MANIFEST} lacks {error}.") from None
    except (AttributeError, TypeError, ValueError, *_UNREADABLE) as error:
        raise InputError(f"The run in {folder} is damaged: {error}.") from None
