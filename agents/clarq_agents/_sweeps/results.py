"""What a sweep found, as the rows of `results.json` and `results.csv`."""

from pathlib import Path
from typing import Any

from clarq_agents._problems.problem import AnyScore
from clarq_agents._sweeps import ledger
from clarq_agents._sweeps.collecting import Findings
from clarq_agents._sweeps.comparison import Comparison, by_task
from clarq_agents._sweeps.standings import Standing, agent_standings, baseline_standings
from clarq_env.internal.files import csv_text, json_text, versioned, write_file

_SCHEDULE = ("uplink", "power", "downlink")


def results_document(findings: Findings) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    comparisons, suite = findings.comparisons, findings.suite
    for each in comparisons:
        where = {"scenario": each.task} | ({"link_seed": each.draw.seed} if each.draw else {})
        for part, rows in _rows(each, in_suite=suite is not None).items():
            parts.setdefault(part, []).extend(where | row for row in rows)

    def was_asked_for(row: dict[str, Any]) -> tuple[bool, bool]:
        is_named = (row["scenario"], row["policy"]) in findings.named
        return is_named, is_named and row["seed"] in findings.seeds

    parts["results"].sort(key=was_asked_for)
    if suite:
        parts["suite"] = [_suite_row(each) for each in agent_standings(comparisons)]
        parts["suite_baselines"] = [
            {"policy": each.policy, "ratio": each.score and each.score.estimate}
            for each in baseline_standings(comparisons)
        ]
        parts["suite_terms"] = {"name": suite.name, "reward": findings.reward, "steps": suite.steps}
    return versioned(ledger.RESULTS_KIND, findings.form.formats.results, parts)


def _rows(each: Comparison, in_suite: bool) -> dict[str, list[dict[str, Any]]]:
    def row(policy: str, seed: int | None, score: AnyScore, **known: Any) -> dict[str, Any]:
        marks: dict[str, Any] = {"steps": None, "frames_lost": None}
        if in_suite:
            marks |= {"counted_as": None, "recorded": policy in each.recorded, "versions": None}
        marks |= {name: value for name, value in known.items() if name in marks}
        return {"policy": policy, "seed": seed, **each.problem.score_data(score), **marks}

    def estimate(agent: str, ratio: str) -> dict[str, float]:
        return {name: float(value) for name, value in each.estimate(agent, ratio)._asdict().items()}

    results = [row(name, None, score) for name, score in each.baselines.items()]
    summary = []
    for agent, runs in each.all_runs.items():
        for run in runs:
            cost = {"steps": run.steps_taken, "frames_lost": run.frames_lost}
            results.append(row(agent, run.seed, run.score, **cost, versions=run.versions))
        estimates = {f"log10_{ratio}": estimate(agent, ratio) for ratio in each.problem.ratios}
        summary.append({"policy": agent, "seeds": len(runs), **estimates})
    results += [
        row(agent, seed, each.baselines["naive"], steps=0, counted_as="naive", versions=versions)
        for (agent, seed), versions in each.stand_ins.items()
    ]
    return {
        "results": results,
        "summary": summary,
        "refused": [{"policy": name, "reason": reason} for name, reason in each.refused.items()],
        "failed": [
            {"policy": name, "seed": seed, "reason": reason}
            for (name, seed), reason in each.failed.items()
        ],
    }


def _suite_row(standing: Standing) -> dict[str, Any]:
    ratio, low, high = standing.score or (None, None, None)
    mean_lost, worst_lost = standing.mean_and_worst_lost
    return {
        "policy": standing.policy,
        "ratio": ratio,
        "low": low,
        "high": high,
        "seeds": len(standing.seeds),
        "seed_numbers": standing.seeds,
        "steps": standing.steps,
        "frames_lost": standing.frames_lost,
        "failed": standing.failed,
        "counted_as_naive": standing.as_naive,
        "recorded": standing.versions is not None,
        "versions": standing.versions,
        "mean_frames_lost": mean_lost,
        "worst_frames_lost": worst_lost,
    }


def versions_text(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def write_results(findings: Findings, folder: Path) -> dict[str, Any]:
    """Returns what `results.json` now holds."""
    document = results_document(findings)
    version = {"format_version": document["format_version"]}
    write_file(folder / ledger.RESULTS_JSON, json_text(document))
    rows = [
        {name: value for name, value in row.items() if name != "schedule"}
        | {name: (row["schedule"] or {}).get(name) for name in _SCHEDULE if "schedule" in row}
        | ({"versions": versions_text(row["versions"])} if row.get("versions") else {})
        | version
        for row in document["results"]
    ]
    write_file(folder / ledger.RESULTS_CSV, csv_text(rows))
    points = [
        {"scenario": each.task, "policy": agent, "seed": run.seed, **point._asdict()}
        | {"recorded": agent in each.recorded, **version}
        for each in findings.comparisons
        for agent, runs in each.all_runs.items()
        for run in runs
        for point in (() if run.curve_outdated else run.curve)
    ]
    write_file(folder / ledger.CURVES_CSV, csv_text(points))
    episodes = [
        {"scenario": task, "policy": agent, "seed": seed, **episode, **version}
        for task, links in by_task(findings.comparisons).items()
        for agent, (seed, episode) in links[0].episodes().items()
    ]
    if episodes:
        write_file(folder / ledger.EPISODES_CSV, csv_text(episodes))
    return document
