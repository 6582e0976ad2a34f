"""What the model's two idealisations hide: its error formula, and its known SNR."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from clarq_env import FixedChannel, InputError, ReportedChannel, Scenario
from clarq_env.internal.channels import channel_to_data
from clarq_env.internal.codes import CODES
from clarq_env.internal.scenarios import code_data
from clarq_oracle import Score, evaluate, evaluate_baseline

_WORSENED = {  # the argument, its unit, and its value where the scenario's own is 0
    "noisy": ("error_db", "the report's noise (dB)", 0.5),
    "outdated": ("delay_rows", "the report's age (rows)", 1),
    "rayleigh": ("delay_seconds", "the report's age (s)", 1e-3),
}


class UnderCode(NamedTuple):
    scenario: Scenario
    optimal: Score
    normal_schedule: Score
    """Of the schedule that is optimal under the normal approximation."""


@dataclass(frozen=True)
class ReportCosts:
    argument: str
    label: str
    values: list[float]
    scores: dict[str, list[Score]]
    """Of the optimal and the trusting device, at each value."""
    max_nines: float

    def geometric_log10_errors(self, device: str) -> list[float]:
        each = (score.by_channel for score in self.scores[device])
        return [float(np.maximum(by.log10_error, -self.max_nines) @ by.weight) for by in each]


def under_each_code(scenario: Scenario) -> dict[str, UnderCode]:
    """The named codes, and the scenario's own if it is another."""
    if not isinstance(scenario.channel, FixedChannel):
        raise InputError("Codes are compared on one fixed channel. Give its SNR with --snr-db.")
    scenarios = {name: replace(scenario, code=name) for name in CODES}
    if not isinstance(own := code_data(scenario), str):
        scenarios[own["kind"]] = scenario
    schedule = evaluate_baseline("optimal", scenarios["normal"]).schedule
    return {
        name: UnderCode(each, evaluate_baseline("optimal", each), evaluate(schedule, each))
        for name, each in scenarios.items()
    }


def report_costs(scenario: Scenario) -> ReportCosts:
    """From a perfect report to one that is several times as noisy, or as old, as the scenario's."""
    arguments: dict[str, Any] = channel_to_data(scenario.channel)
    if (model := arguments.pop("model", None)) is None or arguments["kind"] != "reported":
        raise InputError(
            "This needs a noisy, outdated or Rayleigh report, such as the preset reported. "
            "--error-db, --delay-rows or --doppler-hz makes one."
        )
    del arguments["kind"]
    name, label, usual = _WORSENED[model]
    values = [(arguments[name] or usual) * times for times in (0, 0.5, 1, 2, 4)]
    if model == "outdated":
        values = [int(2 * each) for each in values if 2 * each < len(arguments["snr_db"])]
    build = getattr(ReportedChannel, model)
    scenarios = [replace(scenario, channel=build(**arguments | {name: each})) for each in values]
    devices = ("optimal", "trusting")
    scores = {device: [evaluate_baseline(device, each) for each in scenarios] for device in devices}
    return ReportCosts(name, label, values, scores, scenario.max_nines)
