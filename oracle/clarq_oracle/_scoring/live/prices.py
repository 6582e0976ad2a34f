"""Whether the price of energy fits a link."""

import math
from dataclasses import replace

from clarq_env.internal.channels import Starts, sample_of
from clarq_env.internal.environment import LiveOptions
from clarq_env.internal.text import share_text
from clarq_oracle._scoring.live.schedules import Schedules

_SMALL_SHARE, _FAIR_SHARE = 0.1, 0.25  # of the optimum's cost, for its energy
_MOST_LINKS = 256


def price_notes(options: LiveOptions, links: Starts, error: float, energy: float) -> list[str]:
    """`error` and `energy` are the optimum's means on these links."""
    share = options.energy_price * energy / options.cost(error, energy)
    if share >= _SMALL_SHARE or energy == 0:
        return []
    links = sample_of(links, _MOST_LINKS)
    snr_db = links.snr_up_db, links.snr_down_db
    # A higher price makes the optimum spend less, so one step may not be enough.
    while options.energy_price * energy < _FAIR_SHARE * options.cost(error, energy):
        wanted = error / energy * _FAIR_SHARE / (1 - _FAIR_SHARE)
        exponent = math.floor(math.log10(max(wanted, options.energy_price)) + 1e-9) + 1
        options = replace(options, energy_price=float(f"1e{exponent}"))
        priced = Schedules(options)
        error, energy = priced.means(priced.optimal(*snr_db)[0], *snr_db) @ links.weight
    return [
        f"Energy is only {share_text(share)} of the optimum's cost. The rest is frames that even "
        "it loses, which pulls every ratio towards 1, whatever a policy spends. A price that fits "
        f"this link is energy_price={options.energy_price:g} (--energy-price "
        f"{options.energy_price:g})."
    ]
