"""Scoring by playing, in the usual evaluation loop."""

from typing import Any

from clarq_env.internal.environment import EnvAccess
from clarq_oracle._scoring.exams.exam import score_of_plays
from clarq_oracle._scoring.exams.exam_dynamics import examined
from clarq_oracle._scoring.exams.examiner import Examiner
from clarq_oracle._scoring.exams.paths import paths_of
from clarq_oracle._scoring.policies.callers import one_at_a_time
from clarq_oracle._scoring.policies.generators import Generators
from clarq_oracle._scoring.policies.loop import FunctionPlayer, Loop, ModelPlayer
from clarq_oracle._scoring.score import Score
from clarq_oracle._scoring.scorer import scorer_of
from clarq_oracle._scoring.wrappers.layers import cores_of
from clarq_oracle._scoring.wrappers.normalisers import frozen

_STEPS_ALONE = 200
"""Frames played alone at first show whether the others, played side by side, mix memories."""


def played_score(policy: Any, env: Any, samples: int) -> Score:
    cores = cores_of(env)
    scenario = cores[0].scenario
    starts = scorer_of(scenario, samples).starts
    loop, generators = Loop(env, EnvAccess(cores[0]).options), Generators(policy)

    def examine(alone: bool) -> Examiner:
        with frozen(env), examined(cores, paths_of(scenario, starts)) as examiner:
            player: ModelPlayer | FunctionPlayer
            if hasattr(policy, "predict"):
                player = ModelPlayer(policy, loop)
            else:
                player = FunctionPlayer(one_at_a_time(policy), _STEPS_ALONE)
            loop.play(player, examiner, alone)
        return examiner

    # A policy with one memory cannot follow several frames at once. It gets them in one lane.
    examiner = None
    if loop.lanes > 1:
        try:
            examiner = examine(alone=False)
        except (IndexError, KeyError, StopIteration):  # such a memory ran out
            examiner = None
    if examiner is None or examiner.differed:
        examiner = examine(alone=True)
    if examiner.failure is not None:
        raise examiner.failure
    generators.warn_if_drawn()
    return score_of_plays(scenario, examiner)
