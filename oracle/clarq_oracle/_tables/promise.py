"""What a table achieves, and on which true SNRs. A header travels without the command's output."""

import numpy as np
from numpy.typing import ArrayLike

from clarq_env import Channel, InputError
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import channel_to_data, kind_of, reports_of, starts_of
from clarq_env.internal.text import error_text
from clarq_oracle._results.table_entries import TableEntries, attempts_on
from clarq_oracle._scoring.scorer import Scorer
from clarq_oracle._scoring.sums.fixed_schedules import FixedSchedules
from clarq_oracle._solvers.outcome import log_mean


def promise_text(table: TableEntries) -> str:
    channel = table.scenario.channel
    if kind_of(channel).known:
        best, worst = (error_text(each(table.log10_errors)) for each in (min, max))
        return (
            "An entry's error holds only if the true SNRs are at least those of its grid point, "
            "throughout the frame. A measurement that is too high or too old breaks that. The grid "
            f"has {span_text(table.snr_up_db)} dB up and {span_text(table.snr_down_db)} dB down, "
            f"and the errors at its points run from {worst} to {best}."
        )
    return (
        f"The table was built for {channel_text(channel)}. Its true SNRs are "
        f"{span_text(reports_of(channel).snr_db)} dB, and there the mean error is "
        f"{_mean_error(table)}. That holds on this channel only: if the true SNRs are lower, or "
        "the reports worse, far more frames can be lost."
    )


def _mean_error(table: TableEntries) -> str:
    starts = starts_of(table.scenario.channel, 1)
    log_error = np.array(table.log10_errors) * LN10
    if table.snr_up_db != tuple(starts.snr_up_db):  # an entry then serves other reports too
        try:
            scorer = Scorer(table.scenario, starts)
            schedules = FixedSchedules(scorer.rules, attempts_on(table, starts))
            log_error = scorer.deterministic(schedules).log_error
        except InputError:  # it was loaded from a file, which cannot hold a user's code
            return "not known without its code"
    return error_text(log_mean(log_error, starts.weight) / LN10)


def channel_text(channel: Channel) -> str:
    data = channel_to_data(channel)
    kind, parts = data.pop("kind"), []
    for name, value in data.items():
        if np.ndim(value):
            parts.append(f"{name} {span_text(value)} in {np.size(value):,} values")
        elif value is not None:
            parts.append(f"{name} {value if isinstance(value, str) else format(value, 'g')}")
    return f"a {kind} channel ({'; '.join(parts)})"


def span_text(values: ArrayLike) -> str:
    return " to ".join(dict.fromkeys(f"{each(values):g}" for each in (np.min, np.max)))
