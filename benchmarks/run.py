"""Print each measurement beside its target: `python benchmarks/run.py [GROUP ...]`."""

import sys

import energy_speed
import env_speed
import equal_slots_speed
import link_speed
import live_speed
import moving_speed
import oracle_speed
import radio_speed
import rule_mixes
import scoring_speed
import waiting_times

GROUPS = {
    group.__name__: group
    for group in (
        *(oracle_speed.single, oracle_speed.batch, oracle_speed.power, oracle_speed.commands),
        *(link_speed.codes, link_speed.reports),
        *(radio_speed.radio, radio_speed.general, rule_mixes.mixes),
        *(energy_speed.energy, energy_speed.studies, equal_slots_speed.equal),
        *(waiting_times.long_frames, waiting_times.random, waiting_times.fading),
        *(waiting_times.strong, waiting_times.compiling),
        *(scoring_speed.checks, scoring_speed.exam),
        *(env_speed.environments, env_speed.training, env_speed.traces),
        live_speed.live,
        moving_speed.moving,
    )
}


def main(names: list[str]) -> int:
    if not set(names) <= set(GROUPS):
        raise SystemExit(f"Choose from: {', '.join(GROUPS)}")
    print("| what | measured | target | met | detail |\n|---|---|---|---|---|")
    missed = False
    for name in names or GROUPS:
        for row in GROUPS[name]():
            met = "yes" if row.met else "NO"
            print(
                f"| {row.what} | {row.value:.3g} | {row.target} | {met} | {row.detail} |",
                flush=True,
            )
            missed |= met == "NO"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
