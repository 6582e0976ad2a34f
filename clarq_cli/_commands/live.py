"""`clarq live`."""

import math
from pathlib import Path
from typing import Any

import click
import cloup

from clarq_cli._flags.output import drawer, stoppable
from clarq_cli._flags.scenario import REPORT_FLAGS, scenario_flags, scenario_with_flags
from clarq_cli._flags.values import NUMBER, PATH, json_flag, overwrite_flag, whole
from clarq_cli._text.terminal import Bars, print_json, say
from clarq_env import CLARQLiveEnv, TooLargeError
from clarq_env.internal.checks import DEFAULT_EPISODES
from clarq_env.internal.files import plain


@cloup.command(short_help="Score the baselines on a link whose SNR is hidden.")
@click.argument("scenario", default="live")
@cloup.option_group(
    "Options",
    click.option("--frames", type=whole(1), default=1000, help="In an episode."),
    click.option("--episodes", type=whole(1), default=DEFAULT_EPISODES, help="How many to play."),
    click.option("--seed", type=whole(0), default=0, help="Fixes the channel's paths."),
    click.option(
        "--energy-price", type=NUMBER, default=1e-9, help="Of a unit of energy, in lost frames."
    ),
    click.option(
        "--out", type=PATH, help="Draw an episode: as .png, .pdf or .svg, or into this folder."
    ),
    overwrite_flag,
    json_flag,
)
@scenario_flags(hidden=REPORT_FLAGS)
def live(
    scenario: str,
    frames: int,
    episodes: int,
    seed: int,
    energy_price: float,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Score the baselines on the live link, whose SNR is hidden and moves between frames.

    SCENARIO is a preset or a file; by default live. A ratio is a policy's cost over that of the
    optimum that is told each frame's SNRs.
    """
    link = scenario_with_flags(scenario, flags, live=True)
    env = CLARQLiveEnv(link, frames=frames, energy_price=energy_price)
    is_folder = out is not None and (out.is_dir() or not out.suffix)
    draw = drawer(out / "live.png" if out and is_folder else out, overwrite)
    from clarq_cli._reports.live import episode_figure, print_scores
    from clarq_oracle.internal import LIVE_BASELINES, LiveBaselines, episodes_of

    scores, sent, left_out = {}, {}, {}
    with stoppable(), Bars("Playing", len(LIVE_BASELINES)) as bars:
        baselines = LiveBaselines(episodes_of(env, episodes, seed))
        for name in LIVE_BASELINES:
            try:
                scores[name], sent[name] = baselines.play(name)
            except TooLargeError as error:
                left_out[name] = str(error)
            bars.advance(bars.task)
    done, total = len(scores) + len(left_out), len(LIVE_BASELINES)
    unfinished = f"{done} of {total} baselines were done." if done < total else ""
    if not done:
        raise click.Abort(unfinished)
    played = baselines.episodes
    draw(lambda: episode_figure(played.snr_db[:, played.link[0]], sent), unfinished)
    if as_json:
        rows = [{"policy": name, "notes": []} | plain(score) for name, score in scores.items()]
        for row in rows:
            row["high"] = row["high"] if math.isfinite(row["high"]) else None
        mark = {"unfinished": unfinished} if unfinished else {}
        print_json({"rows": rows, "left_out": left_out} | mark)
    else:
        print_scores(scores, bool(played.chain), episodes, frames)
        say(*(f"{name} is left out. {reason}" for name, reason in left_out.items()))
    if unfinished:
        raise click.Abort(unfinished)
