"""`clarq reproduce`."""

from pathlib import Path

import click
import cloup

from clarq_cli._flags.output import Output
from clarq_cli._flags.values import PATH, json_flag, overwrite_flag, whole
from clarq_cli._text.terminal import Bars, print_json, print_table, tell
from clarq_env.internal.checks import one_of
from clarq_env.internal.files import plain


@cloup.command(short_help="Compute the paper's figures and tables.")
@click.argument("parts", nargs=-1)
@click.option("--out", type=PATH, default="results/paper", help="The folder to write to.")
@click.option("--samples", type=whole(1), default=5000, help="Channels in each fading study.")
@overwrite_flag
@json_flag
def reproduce(
    parts: tuple[str, ...], out: Path, samples: int, overwrite: bool, as_json: bool
) -> None:
    """Compute the paper's figures and tables, and set its numbers beside ours.

    \b
    PARTS picks some of them; by default all:
      table-1   protocol  blocklength  baselines      sensitivity   fading
      shadowing table-2   table-3      feedback-harq  interference  theorems
    """
    from clarq_cli._reports.paper import EXHIBITS
    from clarq_cli._reports.paper.report import check_folder, write_report

    names = [one_of("part", name, EXHIBITS) for part in parts for name in part.lower().split(",")]
    names = [name for name in EXHIBITS if name in names or not names]
    check_folder(out, names, overwrite)
    Output([out / "report.md"], overwrite)  # holds the folder against a second command
    exhibits = {}
    with Bars("", len(names)) as bars:
        for done, name in enumerate(names):
            bars.note(f"Computing {name} ({done + 1} of {len(names)})", done)
            exhibits[name] = EXHIBITS[name](samples)
        write_report(exhibits, out)
    tell(f"Wrote {out / 'report.md'}")
    rows, findings = [], []
    for name, exhibit in exhibits.items():
        findings += [{"part": name, **plain(each)} for each in exhibit.findings]
        agree = sum(each.agrees for each in exhibit.findings)
        counts = {"agree": str(agree), "disagree": str(len(exhibit.findings) - agree)}
        rows.append({"part": name, "shows": exhibit.title, **counts})
    if as_json:
        print_json({"findings": findings})
    else:
        print_table(rows)
