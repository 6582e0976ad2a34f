import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clarq_env import FixedChannel, Scenario, TraceChannel
from clarq_env._link.channels.catalogue import CHANNELS


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")

    def run(content, name="link.toml"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Scenario.from_file(folder / name)

    return run


@settings(max_examples=200)
@given(
    blocklength=st.integers(1, 9999),
    snr_db=st.integers(-3000, -1).map(lambda n: n / 100),
    whole=st.sampled_from(["{}", "{}.0", '"{}"']),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    minus=st.sampled_from("-\u2212\u2013"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    is_json=st.booleans(),
)
def test_ordinary_variants_read_the_same(
    read, blocklength, snr_db, whole, case, minus, encoding, ending, is_json
):
    template = (
        "# café\nblocklength\xa0= %s\nharq = \u201cpaper\u201d\n[channel]\nkind = "
        '"fixed"\nsnr_up_db = %s\n'
    )
    if is_json:
        template = (
            '{"blocklength": %s,\n"harq": "paper", "channel": {"kind": "fixed", "snr_up_db": %s}}'
        )
    minus = "\u2013" if encoding == "cp1252" else minus
    text = case(template % (whole.format(blocklength), str(snr_db).replace("-", minus)))
    scenario = read(
        text.replace("\n", ending).encode(encoding), "link.JSON" if is_json else "link.toml"
    )
    assert scenario == Scenario(blocklength=blocklength, harq="paper", channel=FixedChannel(snr_db))


KEYS = st.sampled_from(
    [
        "blocklength",
        "harq",
        "power_levels",
        "channel",
        "kind",
        "snr_up_db",
        "transition",
        "path",
        "column",
        "low_db",
        "format_version",
    ]
)
LEAVES = (
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=3)
    | st.sampled_from(list(CHANNELS))
)
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3)
)


@settings(max_examples=400)
@given(st.dictionaries(KEYS, VALUES, max_size=2), st.sampled_from([None, *CHANNELS]))
def test_any_document_is_read_or_refused_with_a_message(read, data, kind):
    document = {"channel": {**data, "kind": kind}} if kind else data
    try:
        outcome = read(json.dumps(document), "any.json")
    except ValueError as error:
        outcome = str(error)
    assert isinstance(outcome, Scenario) or "any.json" in outcome


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("blocklenght = 5", "Did you mean 'blocklength'"),
        ('[channel]\nkind = "fixed"\nsnr_db = 1', "Did you mean 'snr_up_db'"),
        ('[channel]\nkind = "raleigh"', "Did you mean 'rayleigh'"),
        ('[channel]\nknid = "fixed"', "Did you mean 'kind'"),
        ('[channel]\nkind = "uniform"\nlow_db = 1', "Missing .* 'high_db'"),
        ('[channel]\nkind = "fixed"\nsnr_up_db = 1\nblocklength = 5', r"above \[channel\]"),
        ("blocklength = 5\nBlocklength = 6", "twice"),
        ('blocklength = "2,500"', "decimals or thousands"),
        ("\nmax_attempt_error = 0,2", "line 2"),
        ("format_version = 2", "Upgrade"),
        ("", "table of fields"),
    ],
)
def test_mistakes_are_named(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_a_traces_path_is_relative_to_the_file(tmp_path):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data" / "a\u2013b.csv").write_text("t,Level\n0,1\n")
    text = (
        "[channel]\nkind = 'trace'\npath = 'Data\\a\u2013b.csv'\n"
        "column = 'level'\noffset_db = \u22123"
    )
    (tmp_path / "link.toml").write_text(text, encoding="utf-8")
    assert Scenario.from_file(tmp_path / "link.toml").channel == TraceChannel([-2])


@pytest.mark.parametrize("kind", CHANNELS)
def test_each_kind_of_channel_has_an_example(kind):
    path = Path(__file__).parents[3] / "examples" / "scenarios" / f"{kind}.toml"
    assert type(Scenario.from_file(path).channel) is CHANNELS[kind]
