"""Opening a saved run. Its folder is trusted for nothing."""

import os
from pathlib import Path

from clarq_agents._learners.divergence import is_about_outputs
from clarq_agents._problems.catalogue import problem_of_run
from clarq_agents._runs.folder import WEIGHTS, damage_reported, read_manifest
from clarq_agents._runs.run import Run, training_from_data
from clarq_agents._runs.weights import read_weights, weight_names
from clarq_env import InputError, Scenario
from clarq_env.internal.codes import code_label
from clarq_env.internal.scenarios import scenario_from_data
from clarq_oracle.internal import TRAINED_UNDER


def load_run(
    folder: str | os.PathLike[str], *, scenario: Scenario | None = None, samples: int | None = None
) -> Run:
    """Open a saved run, and score it afresh.

    Args:
        folder: What `Run.save`, `clarq train` or `clarq benchmark` wrote.
        scenario: Score on this scenario, in place of the run's own. A run on a channel or a
            code of your own needs it, since a class is never saved.
        samples: As in `evaluate`; by default the number that the run was scored with.

    Raises:
        ValueError: If the folder is damaged, or is not a run.
    """
    return opened_run(Path(folder), scenario, samples, afresh=True)


def opened_run(folder: Path, scenario: Scenario | None, samples: int | None, afresh: bool) -> Run:
    manifest = read_manifest(folder)
    with damage_reported(folder):
        own = scenario or scenario_from_data(manifest["scenario"])
        problem = problem_of_run(manifest, own, samples)
        agent = manifest["agent"]
        algorithm = problem.learner_class(agent)
    with algorithm.isolated():
        with damage_reported(folder):
            options = problem.saved_options(manifest)
            learner = algorithm(**manifest["settings"])
            learner.check_sizes(options, problem.samples)
            policy = learner.policy_for(options, weight_names(folder / WEIGHTS))
            code = manifest.get("trained_under", manifest["scenario"].get("code", "normal"))
            code_label(code)  # a damaged one fails here
            setattr(policy, TRAINED_UNDER, code)
            blank, sha256 = learner.weights_of(policy), manifest["weights_sha256"]
            learner.set_weights(policy, read_weights(folder / WEIGHTS, sha256, blank))
            score = None if afresh else problem.kept_score(manifest)
            recorded = training_from_data(manifest)
            is_outdated = problem.is_curve_outdated(manifest) or manifest.get("curve_outdated")
        try:
            if score is None:
                score, recorded["episode"] = problem.score(policy, options)
        except (ValueError, RuntimeError) as error:
            if not is_about_outputs(error):
                raise
            raise InputError(
                f"Cannot open the run in {folder}: its policy's outputs are not finite, so its "
                "training diverged. Train it again with a lower learning_rate."
            ) from None
    recorded |= {"settings": manifest["settings"], "curve_outdated": bool(is_outdated)}
    return Run(agent, policy=policy, score=score, _options=options, _problem=problem, **recorded)
