"""`clarq allocate`."""

from typing import Any

import click
import cloup

from clarq_cli._flags.scenario import scenario_flags, scenario_with_flags
from clarq_cli._flags.values import NUMBER, NUMBERS, json_flag
from clarq_cli._text.terminal import Bars, print_json, print_table, say
from clarq_env import Scenario
from clarq_env.internal.files import plain
from clarq_env.internal.text import error_text

_FIELDS: tuple[str, ...] = ("payload_bits", "max_attempt_error", "feedback_symbols", "code")
_FIELDS += ("uplink_slots", "max_attempts", "downlink_bits", "missed_nack", "harq", "retry_symbols")


@cloup.command(short_help="Share one frame among devices.")
@cloup.option_group(
    "Options",
    click.option(
        "--blocklength",
        type=NUMBER,
        default=Scenario().blocklength,
        help="Symbols in the shared frame.",
    ),
    click.option("--snr-db", type=NUMBERS, required=True, help="Each device's SNR."),
    click.option(
        "--closed-loop",
        is_flag=True,
        help="Each device runs CLARQ in its share, in place of one packet.",
    ),
    json_flag,
)
@scenario_flags(*_FIELDS)
def allocate(
    blocklength: Any, snr_db: list[float], closed_loop: bool, as_json: bool, **flags: Any
) -> None:
    """Share one frame among devices, so that the sum of their errors is least."""
    import clarq_oracle as oracle
    from clarq_oracle.internal import schedule_text

    link = scenario_with_flags(Scenario(blocklength=blocklength), flags)
    given = {name: getattr(link, name) for name in _FIELDS}
    with Bars("Solving"):
        shares = oracle.allocate(blocklength, snr_db, closed_loop=closed_loop, **given)
    if as_json:
        print_json(plain(shares))
        return
    rows = [
        {"device": str(index + 1), "SNR (dB)": f"{snr:g}", "symbols": str(shares.slots[index])}
        | ({"schedule": schedule_text(shares.schedules[index])} if shares.schedules else {})
        | {"error": error_text(shares.log10_errors[index])}
        for index, snr in enumerate(snr_db)
    ]
    print_table(rows)
    say(f"Sum of the errors: {error_text(shares.log10_total_error)}", *shares.notes)
