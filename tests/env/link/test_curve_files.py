"""Error curves in the layouts that coding simulators write."""

import json
import re
import warnings

import numpy as np
import pytest
from scipy.io import savemat
from scipy.stats import gamma, norm

from clarq_env import ClarqWarning, FixedChannel, InputError, MeasuredCode, Scenario
from clarq_oracle import LookupTable, evaluate, solve
from reference import eps

pytestmark = pytest.mark.filterwarnings("ignore:This result rests on")
SNRS = np.arange(-5.0, 2)


def errors(symbols, bits=24, snrs=SNRS):
    return np.array([round(eps(symbols, 10 ** (db / 10 - 0.15), bits), 6) for db in snrs])


def table(header, *columns, separator=","):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return "\n".join([header, *(separator.join(f"{cell:.9g}" for cell in row) for row in rows)])


FER, EB_N0 = errors(48), SNRS + 10 * np.log10(2)
CODE = MeasuredCode(np.full(7, 48), SNRS, FER, 24)
BPSK = "[metadata]\ntitle=Polar (96,24)\n# ** Info. bits (K) = 24\n# ------|------\n" + table(
    "# Es/N0 | Eb/N0 | FRA | FE | FER\n#  (dB) |  (dB) | | |\n# ------|------",
    *(EB_N0 - 10 * np.log10(4), EB_N0, 1e6, np.round(FER * 1e6), FER),
    separator=" | ",
)
COUNTS = table("SNR,symbols,lost,sent", SNRS, 48, np.round(FER * 1e6), 1e6)
PAYLOADS = table("n,K,snr,fer", 48, 12, SNRS, errors(48, 12)) + table("", 48, 24, SNRS, FER)
PER_BIT = json.dumps({"N": 96, "K": 24, "SNR": list(EB_N0), "FER": list(FER)})


@pytest.fixture
def read(tmp_path):
    def run(content, bits=24, **options):
        """The code, and all that its warnings say."""
        path = tmp_path / "curve"
        if isinstance(content, dict):
            savemat(path, content, appendmat=False)
        else:
            path.write_text(content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            code = MeasuredCode.from_file(path, bits, **options)
        return code, " ".join(str(each.message) for each in caught)

    return run


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (table("n,EbN0_dB,FER", 48, EB_N0, FER), {}, "was converted"),
        (table("n,E_b/N_0 (dB),WER", 48, EB_N0, FER), {}, "was converted"),
        ({"N": 48, "snr": SNRS, "fer": FER}, {}, "^$"),
        (PAYLOADS, {}, r"7 rows whose K is payload_bits \(24\), and left out the 7"),
        (COUNTS, {"error_column": "lost", "frames_column": "sent"}, "^$"),
        (table("", SNRS, FER), {"symbols": 48, "snr_column": 1, "error_column": 2}, "^$"),
        (table("Es/N0,n_frames,FER", SNRS, 1000, FER), {"symbols": 48}, "^$"),
        (BPSK, {"symbols": 48, "snr_column": "Eb/N0", "per_bit": True}, "^$"),
        (f"{BPSK}\n{BPSK}", {"symbols": 48, "snr_column": "Eb/N0", "per_bit": True}, "^$"),
        (PER_BIT, {"symbols": 48, "per_bit": True}, "^$"),
        (table("n,snr,fer\n,(dB),", 48, SNRS, FER), {}, "^$"),
        (
            table("n;snr;fer", 48, SNRS, FER, separator=";")
            .replace(".", ",")
            .replace("\n48", "\n48,000"),
            {},
            "^$",
        ),
    ],
    ids=range(12),
)
def test_each_layout_gives_the_same_code(read, content, options, said):
    code, warned = read(content, **options)
    assert code.log_error(48, -1, 24) == pytest.approx(CODE.log_error(48, -1, 24), rel=5e-3)
    assert re.search(said, warned)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (COUNTS, {}, "'lost' look like counts"),
        (COUNTS, {"error_column": "lost"}, "look like counts.*frames_column"),
        (BPSK, {"symbols": 48, "frames_column": "FRA"}, "must be whole counts"),
        (table("", SNRS, FER), {}, "no length is given.*`symbols`"),
        (table("Es/N0,FER", SNRS, FER), {}, "no length is given.*`symbols`"),
        (table("SNR,n_frames,FER", SNRS, 1000, FER), {}, "no length is given"),
        (PAYLOADS, {"bits": 16}, "K holds 12, 24, and payload_bits is 16"),
        (table("n,snr,fer", 48 + np.arange(7), SNRS, FER), {"symbols": 48}, "holds several"),
        (BPSK, {"symbols": [48, 96]}, "one length for each file"),
        (BPSK, {"symbols": 48, "per_bit": "no"}, "True or False"),
        ("n;snr;fer\n1,100;-3;0.5\n1,100;-2;0.1", {}, "'1,100'.*thousands"),
        ("n;snr;fer\n1,000;-3;0.5\n2,000;-2;0.1", {}, "'1,000'.*thousands"),
        ("n;snr;fer\n500;-3;0,5\n1.000;-2;0,1", {}, "'1.000'.*thousands"),
    ],
    ids=range(13),
)
def test_refusals_name_their_cause_and_only_flags_that_exist(read, clarq, content, options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(content, **options)
    flags = re.findall(r"\((--[a-z-]+)", str(refusal.value))
    assert set(flags) <= set(clarq("solve --help").out.split())


@pytest.mark.filterwarnings("ignore:In the code")
@pytest.mark.parametrize(
    ("content", "doubted"),
    [
        (PER_BIT, True),
        ({"run": {"n": 96, "k": 24, "snr": SNRS, "BLER": FER}}, True),
        ({"N": 96, "k": 24, "snr": SNRS, "BLER": FER}, True),
        (json.dumps({"code": {"N": 96, "K": 24}, "SNR": list(SNRS), "FER": list(FER)}), True),
        (table("blocklength,K,snr,fer", 96, 24, SNRS, FER), True),
        (table("N,info_bits,snr,fer", 96, 24, SNRS, FER), True),
        (table("# Info. bits (K) = 24\nN,snr,fer", 96, SNRS, FER), True),
        (table("n,K,snr,fer", 96, 24, SNRS, FER), False),
        (table("symbols,K,snr,fer", 96, 24, SNRS, FER), False),
        (table("blocklength,payload_bits,snr,fer", 96, 24, SNRS, FER), False),
    ],
    ids=range(10),
)
def test_an_n_beside_a_k_is_doubted_in_every_result(read, content, doubted):
    code, warned = read(content)
    notes = " ".join(solve(Scenario(code=code, payload_bits=24, blocklength=200)).notes)
    assert ["often counts coded bits" in each for each in (warned, notes)] == [doubted] * 2


def test_headings_with_spaces_are_read_by_the_numbers_that_the_refusal_asks_for(read):
    content = table("#  SNR [dB]  PER  lost frames", SNRS, FER, 100, separator="   ")
    with pytest.raises(InputError, match=r"cannot be told apart.*number.*snr_column.*error_column"):
        read(content, symbols=48)
    assert read(content, symbols=48, snr_column=1, error_column=2)[0] == CODE


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"decoder": "bp", "fer": dict(zip(SNRS, FER, strict=True))}),
        json.dumps({snr: {"fer": fer} for snr, fer in zip(SNRS, FER, strict=True)}),
        json.dumps({"fer": {"-2": 0.5, "-1": 0.2, "0": 0.01}}),
    ],
    ids=range(3),
)
def test_snrs_as_keys_get_only_advice_that_works(read, content):
    with pytest.raises(InputError, match=r"arrays to MeasuredCode\(") as refusal:
        read(content, symbols=48)
    assert "_column" not in str(refusal.value)


def faded(symbols, snr_db):
    """The error over Rayleigh fading with four branches."""
    z = np.linspace(-7, 5, 300)
    snrs = gamma.ppf(norm.cdf(z), 4) / 4 * 10 ** (snr_db / 10)
    return np.average([eps(symbols, snr, 24) for snr in snrs], weights=norm.pdf(z))


FADING = np.arange(-8.0, 10)


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        (table("n,K,snr,fer", 48, 24, SNRS, FER), {"bits": 16}, "K is 24"),
        (BPSK, {"bits": 32, "symbols": 48, "snr_column": "Eb/N0"}, "K is 24"),
        (BPSK, {"symbols": 48}, "Es/N0 is 3.01 dB from"),
        (table("n,snr,fer", 48, FADING, [faded(48, db) for db in FADING]), {}, "poor.*fading"),
    ],
    ids=["payload", "stated payload", "real values", "fading"],
)
def test_a_doubt_about_the_code_stays_with_every_result(read, tmp_path, content, options, note):
    code, warned = read(content, **options)
    link = {"blocklength": 96, "payload_bits": code.payload_bits, "channel": FixedChannel(0)}
    with pytest.warns(ClarqWarning):
        LookupTable.build(Scenario(code=code, **link), [0]).save(tmp_path / "t.json")
    saved = LookupTable.load(tmp_path / "t.json")
    with pytest.warns(ClarqWarning):
        results = saved, solve(saved.scenario), evaluate([48], Scenario(code=code, **link))
    assert all(re.search(note, text) for text in (warned, *(" ".join(r.notes) for r in results)))


def test_one_file_a_length_in_python_in_a_table_and_from_flags(clarq, tmp_path):
    for symbols in (48, 64):
        counts = np.round(errors(symbols) * 1e6)
        per_bit = SNRS - 10 * np.log10(24 / symbols)
        text = table("x,lost,sent,list", per_bit, counts, 1e6, 8) + table("", per_bit, 9, 10, 1)
        (tmp_path / f"{symbols}.csv").write_text(text)
    options = {"symbols": [48, 64], "snr_column": "x", "per_bit": True, "where": {"list": 8}}
    options |= {"error_column": "lost", "frames_column": "sent"}
    code = MeasuredCode.from_file([tmp_path / "48.csv", tmp_path / "64.csv"], 24, **options)
    assert np.exp(code.log_error(64, -3, 24)) == pytest.approx(errors(64)[2], rel=0.02)

    link = {"blocklength": 150, "payload_bits": 24, "channel": {"kind": "fixed", "snr_up_db": -1}}
    typed = link | {"code": {"path": ["48.csv", "64.csv"], **options}}
    (tmp_path / "link.json").write_text(json.dumps(typed))
    assert Scenario.from_file(tmp_path / "link.json").code == code

    flags = "--blocklength 150 --payload-bits 24 --snr-db -1 --symbols 48,64 --snr-column x "
    flags += "--per-bit --error-column lost --frames-column sent --json"
    best = clarq("solve link.json --json").json["log10_error"]
    for files in ("--code 48.csv,64.csv --code-where", "--code 48.csv --code 64.csv --where"):
        assert clarq(f"solve {files} list=8 {flags}").json["log10_error"] == best
    clarq("solve --symbols 48").refused("--symbols needs --code FILE")


@pytest.mark.filterwarnings("ignore:The code")
@pytest.mark.parametrize(("apart", "noted"), [(1.3, False), (4, True)])
def test_repeats_that_disagree_are_noted_whatever_tells_them_apart(read, apart, noted):
    text = table("n,snr,fer,L", 48, SNRS, FER, 1) + table("", 48, SNRS, FER / apart, 8)
    code, said = read(text)
    notes = " ".join(solve(Scenario(code=code, payload_bits=24)).notes)
    assert ("mix of several codes" in said) == ("mix of several codes" in notes) == noted
