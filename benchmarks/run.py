"""Print each measurement beside its target: `python benchmarks/run.py [GROUP ...]`."""

import sys

import env_speed
import link_speed
import oracle_speed
import scoring_speed

GROUPS = {
    group.__name__: group
    for group in (
        *(oracle_speed.single, oracle_speed.batch, oracle_speed.power, oracle_speed.commands),
        *(link_speed.codes, link_speed.reports),
        *(scoring_speed.checks, scoring_speed.exam),
        *(env_speed.environments, env_speed.training, env_speed.traces),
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
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
