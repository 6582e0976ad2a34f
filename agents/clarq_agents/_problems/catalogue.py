"""Choosing the problem, once: from a request, or from what a file holds."""

from typing import Any

from clarq_agents._problems.live_link import LiveLink
from clarq_agents._problems.problem import Data, Problem
from clarq_agents._problems.single_frame import SingleFrame
from clarq_env import InputError, Scenario
from clarq_env.internal.checks import DEFAULT_SAMPLES, flag, one_of


def asked_terms(live: bool, frames: int | None, energy_price: float | None) -> dict[str, Any]:
    """Those of `Problem.terms` that a request names."""
    kind = "live" if flag("live", live) else None
    terms = {"kind": kind, "frames": frames, "energy_price": energy_price}
    return {name: value for name, value in terms.items() if value is not None}


def problem_for(terms: Data, scenario: Scenario, samples: int) -> Problem:
    if not terms:
        return SingleFrame(scenario, samples)
    others = dict(terms)
    if "kind" not in others:
        raise InputError(
            f"{min(terms)} applies only to the live link. Add --live (live=True), or leave it out."
        )
    one_of("problem", others.pop("kind"), ["live"])
    return LiveLink(scenario, samples, **others)


def problem_of_run(manifest: Data, scenario: Scenario, samples: int | None) -> Problem:
    """`samples` is by default what the run was scored with."""
    if samples is None:
        samples = manifest.get("samples") or manifest["score"]["samples"]
        # A score with none was over every channel, and there may have been many.
        samples = samples or max(manifest["channels"], DEFAULT_SAMPLES)
    return problem_for(manifest.get("problem", {}), scenario, samples)


def terms_text(terms: Data) -> str:
    if not terms:
        return "the single frame"
    return f"the live link (frames={terms.get('frames')}, energy_price={terms.get('energy_price')})"
