"""Schedules and scores, as tables and figures show them."""

from collections.abc import Sequence
from typing import Any

from clarq_env import RayleighChannel, Scenario
from clarq_env.internal.channels import keeps_tails, kind_of
from clarq_env.internal.codes import code_label
from clarq_env.internal.environment import Slot, check_drawable
from clarq_env.internal.scenarios import code_data
from clarq_env.internal.text import error_text, ratio_text
from clarq_oracle._results.solution import Solution
from clarq_oracle._scoring.score import Score
from clarq_oracle._solvers.schedule import Schedule

_SLOTS_SHOWN = 8


def schedule_text(schedule: Schedule | None, whole: bool = False) -> str:
    if schedule is None:
        return "varies"
    nominal = set(schedule.power) <= {1.0}
    attempts = zip(schedule.uplink, schedule.power, strict=True)
    slots = [str(slot) if nominal else f"{slot}@{power:g}" for slot, power in attempts]
    if len(slots) > _SLOTS_SHOWN and not whole:
        slots = [*slots[:3], f"... ({len(slots)} attempts)"]
    return ", ".join(slots) or "none"


def score_row(policy: str, score: Score) -> dict[str, str]:
    """Where the channel varies, the ratio's spread takes the schedule's place."""
    varies = len(score.channel_ratios) > 1
    row = {"policy": policy} | ({} if varies else {"schedule": schedule_text(score.schedule)})
    row["error"] = error_text(score.log10_error, 4 if varies else 6)
    row["ratio"] = ratio_text(score.ratio)
    if varies:
        for name in ("geometric", "median", "p95", "worst"):
            row[name] = ratio_text(getattr(score, f"{name}_ratio"))
    return row | {"energy": f"{score.mean_energy:.1f}"}


def score_notes(scores: Sequence[Score | Solution], scenario: Scenario) -> list[str]:
    """What a reader must know to read these scores."""
    notes = []
    if samples := scores[0].samples:
        notes.append(f"Means are over a fixed sample of {samples:,} channels, each scored exactly.")
        if keeps_tails(scenario.channel) and isinstance(scores[0], Score):
            notes.append(
                "The sample is weighted to keep rare fades; the worst ratio may come from one that "
                "almost never happens."
            )
    if any(isinstance(score, Score) and score.max_nines_applied for score in scores):
        floor = f"1e-{scenario.max_nines:g}"
        notes.append(f"max_nines applied: in the ratios, an error below {floor} counts as {floor}.")
    if (code := code_data(scenario)) != "normal":
        down = f" up and {scenario.downlink_bits} down" if scenario.downlink_bits else ""
        bits = f"{scenario.payload_bits} bits{down}"
        notes.append(f"Errors are those of {code_label(code)}, with {bits}.")
    return notes + list(dict.fromkeys(note for score in scores for note in score.notes))


def told_notes(given: Scenario, changed: Scenario) -> list[str]:
    """Where the device is told more than a user may think. Flags made `changed` of `given`."""
    notes = []
    if kind_of(changed.channel).known and not kind_of(given.channel).known:
        notes.append(
            "The new channel drops the scenario's report: the device is now told the true SNR."
        )
    if isinstance(changed.channel, RayleighChannel):
        notes.append(
            "Every policy is told both fades exactly, the uplink's and the downlink's, before it "
            "sends. A real device has only an older report, so it may need more SNR, and gain more "
            "from retries. To give it such a report, add --doppler-hz and --delay-seconds."
        )
    return notes


def beats(log10_error: Any, other_log10_error: Any) -> Any:
    """Whether an error is lower by more than rounding, for numbers or for arrays."""
    return other_log10_error - log10_error >= 1e-9 * (1 - log10_error)


def gain_text(log10_gain: float) -> str:
    return ratio_text(10**log10_gain) if log10_gain < 300 else f"1e{log10_gain:.0f}"


def one_shot_note(one_shot: Score, scenario: Scenario) -> str | None:
    """What to say if sending once is better than the best schedule with retries."""
    if not beats(one_shot.log10_error, one_shot.optimal_log10_error):
        return None
    gain = gain_text(one_shot.optimal_log10_error - one_shot.log10_error)
    return (
        f"One-shot beats the optimum here, by a factor of {gain}, because it sends no feedback. "
        f"Retries gain less than their {scenario.feedback_symbols:,} feedback symbols cost, so "
        "CLARQ does not pay on this link."
    )


def schedule_slots(
    schedule: Schedule, scenario: Scenario, through: int | None = None
) -> list[Slot]:
    """The frame in which attempt `through` (by default the last) is the first to get through."""
    check_drawable(scenario)
    attempts = list(zip(schedule.uplink, schedule.power, strict=True))[:through]
    slots = []
    for made, (symbols, power) in enumerate(attempts, 1):
        slots.append(Slot("uplink" if made == len(attempts) else "failed uplink", symbols, power))
        if scenario.feedback_symbols:
            slots.append(Slot("feedback", scenario.feedback_symbols))
        if scenario.retry_symbols and made < len(attempts):
            slots.append(Slot("wait to retry", scenario.retry_symbols))
    left = scenario.blocklength - sum(slot.symbols for slot in slots)
    return [*slots, Slot("downlink" if attempts else "unused", left)]
