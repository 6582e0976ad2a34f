import csv
import sys
from pathlib import Path

from clarq_cli._reports.paper import EXHIBITS, power
from clarq_cli._reports.paper.exhibit import number


def test_every_part_without_pytorch(clarq, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    findings = clarq("reproduce --out paper --samples 200 --json").json["findings"]
    report = Path("paper/report.md").read_text()
    for name in EXHIBITS:
        assert len(list(csv.DictReader(Path(f"paper/{name}.csv").read_text().splitlines()))) >= 3
        if name != "table-1" and name != "theorems":
            assert Path(f"paper/{name}.pdf").read_bytes().startswith(b"%PDF")
            assert f"({name}.png)" in report
    assert report.count("DISAGREES") == sum(not finding["agrees"] for finding in findings)

    for words, agrees, ours in [
        ("A, schedule, rounded linear", True, "902, 674, 462, 462"),
        ("A, schedule, SNR as printed", False, "7.386e-08"),
        ("Theorem 1, scenario A equal error", True, "holds"),
        ("Theorem 1, scenario B equal error", False, "781 gives 4.523e-05"),
        ("Lemma 1, scenario B", True, "holds"),
        ("Corollary 1", True, "holds"),
        ("Algorithm 2", False, "571"),
        ("1200 symbols, power control: energy of the printed slots at most 867", False, "978.75"),
        ("1800 symbols, power control: error of the printed", False, "7.883e-06"),
        ("CLARQ stays ahead", False, "400 symbols"),
        ("Interference, CLARQ, OFDMA", True, f"{2 * (1598 - 1250) / 2500:.2%}"),
        ("(abstract)", False, "fit no attempt"),
    ]:
        (finding,) = [each for each in findings if words in f"{each['subject']} {each['paper']}"]
        assert finding["agrees"] is agrees
        assert ours in finding["ours"]


def test_named_parts_alone_and_nothing_overwritten_unasked(clarq):
    assert clarq("reproduce table-1 --out paper").status == 0
    assert {path.name for path in Path("paper").iterdir()} == {"report.md", "table-1.csv"}
    clarq("reproduce protocol --out paper").refused("already exists")
    assert clarq("reproduce protocol --out paper --overwrite").status == 0


def test_a_verdict_follows_the_printed_number(monkeypatch):
    assert number("", "8.65e-3", 8.6445e-3).agrees
    assert not number("", "7.79e-6", 7.883e-6).agrees
    monkeypatch.setitem(power._PRINTED_PLAIN, 1400, ("4008.0", "1.70e-3", (600, 402)))  # noqa: SLF001
    changed = [
        each
        for each in power.power_control(0).findings
        if each.subject.startswith("1400 symbols, no")
    ]
    assert [each.agrees for each in changed[:2]] == [False, False]
