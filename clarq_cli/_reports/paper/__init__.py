"""The figures and tables of Han et al. (arXiv 2105.09551), computed from our model.

The paper's printed numbers appear here only to be compared with; nothing is computed from them,
except that its printed schedules are scored.
"""

from collections.abc import Callable

from clarq_cli._reports.paper import (
    blocklength,
    fading,
    interference,
    overheads,
    power,
    setup,
    theorems,
)
from clarq_cli._reports.paper.exhibit import Exhibit

EXHIBITS: dict[str, Callable[[int], Exhibit]] = {
    "table-1": setup.parameters,
    "protocol": setup.protocol,
    "blocklength": blocklength.policy,
    "baselines": blocklength.baselines,
    "sensitivity": setup.sensitivity,
    "fading": fading.rayleigh,
    "shadowing": fading.shadowing,
    "table-2": fading.table_resolution,
    "table-3": power.power_control,
    "feedback-harq": overheads.feedback_and_harq,
    "interference": interference.two_devices,
    "theorems": theorems.theorems,
}
"""Each takes the number of channels for a fading study."""
