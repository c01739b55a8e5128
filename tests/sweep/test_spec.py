"""A spec is read as people write it, and all that is wrong with it is said at once."""

import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopray import InputError
from stopray.methods.settings import SETTING_NAMES
from stopray.sweep.plan.spec import read_spec
from tests.support.sweeps import REPO, write_spec

CLEAN = (
    'instances = ["demo"]\n[grid]\nlifting = ["time_budget", "none"]\nalpha = [0.9]\nubf = [true]\n'
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_loosely_written_spec_means_the_same(tmp_path, encoding):
    loose = 'instances = "DEMO"\r\n[grid]\r\nlifting = ["Time-Budget", "NONE", "none"]\r\n'
    loose += 'alpha = 0.90\r\nubf = "True"'
    (tmp_path / "loose.toml").write_bytes(loose.encode(encoding))
    spec, clean = read_spec(tmp_path / "loose.toml"), read_spec(write_spec(tmp_path, CLEAN))
    assert (spec.name, spec.axes, spec.fixed) == ("loose", clean.axes, clean.fixed)
    assert list(spec.axes) == ["cut_family", "lifting", "alpha", "ubf"]


def test_every_fault_is_reported_together(tmp_path):
    text = """instances = ["demo", "nothing/*.txt", "chao:smal"]
time_limt = 5
seed = 1
phi = [1, 2]
memory_limit = "lots"
licence_seats = 0
gurobi.MIPFokus = 1
[grid]
seed = [1, 2]
alpha = [0.9, 95]
lifting = ["sedrakian"]
method = []
name = "x"
"""
    with pytest.raises(InputError) as caught:
        read_spec(write_spec(tmp_path, text))
    for part in (
        "trial.toml",
        "'nothing/*.txt' matches no instance",
        "did you mean 'small'",
        "did you mean 'time_limit'",
        "seed is both fixed and in [grid]",
        "phi is a list",
        "memory_limit must be",
        "licence_seats must be",
        "did you mean 'MIPFocus'",
        "write 0.95",
        "did you mean 'sedrakyan'",
        "method is an empty list",
        "name cannot be swept",
    ):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "instances is missing"),
        ("instances = []", "instances is an empty list"),
        ("instances = [1]", "list of quoted names"),
        ('instances = ["demo"]\nalpha = = 1', "line 2"),
        ('instances = ["demo"]\nname = "../escape"', "cannot be a file's name"),
        ('instances = ["demo"]\ngrid = 3', "must be a table"),
        ('instances = ["chao"]', "stopray instances fetch"),
        (
            f'instances = ["demo"]\n[grid]\nseed = {list(range(500))}\nphi = {list(range(1, 501))}',
            "1,500,000 cells",
        ),
    ],
)
def test_a_bad_spec_names_the_cause(tmp_path, monkeypatch, text, message):
    monkeypatch.setenv("STOPRAY_DATA", str(tmp_path))
    with pytest.raises(InputError, match=message):
        read_spec(write_spec(tmp_path, text))


@pytest.mark.parametrize("size, mebibytes", [("512", 512), ('"1.5 GB"', 1536), ('"200mib"', 200)])
def test_memory_limits(tmp_path, size, mebibytes):
    spec = read_spec(write_spec(tmp_path, f'instances = ["demo"]\nmemory_limit = {size}'))
    assert spec.limits.memory_limit == mebibytes


def test_the_shipped_specs_are_the_papers_experiments(shared, monkeypatch):
    monkeypatch.setenv("STOPRAY_DATA", str(shared))
    for name, axis in {
        "alpha": "alpha",
        "families": "lifting",
        "ubf": "ubf",
        "methods": "method",
        "formulations": "method",
    }.items():
        spec = read_spec(REPO / f"sweeps/{name}.toml")
        assert (len(spec.instances), spec.fixed["time_limit"]) == (387, 1200)
        assert list(tomllib.loads(spec.text)["grid"][axis]) == spec.axes[axis]
    for path in REPO.glob("benchmarks/specs/*.toml"):
        is_generated = path.stem == "thousand"  # by a script, which need not have run
        assert is_generated or read_spec(path).instances
        assert read_spec(path, with_instances=False).axes


VALUES = st.recursive(
    st.sampled_from(
        [
            '"demo"',
            '"bp"',
            '""',
            '"~x/[*"',
            '"a\\u0000"',
            "0.9",
            "-1",
            "nan",
            "1e999",
            "true",
            "2020-01-01",
            "9" * 30,
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda v: f"[{', '.join(v)}]")
        | inner.map(lambda v: f"{{ a = {v} }}")
    ),
    max_leaves=4,
)
KEYS = st.sampled_from(
    [
        *SETTING_NAMES,
        "name",
        "instances",
        "grid",
        "grace",
        "memory_limit",
        "licence_seats",
        "gurobi",
        "gurobi.Cuts",
        "gurobi.LogFile",
        'scip."limits/gap"',
        '""',
    ]
)
TABLES = st.dictionaries(KEYS, VALUES, max_size=3).map(
    lambda d: "".join(f"{k} = {v}\n" for k, v in d.items())
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(
    st.sampled_from(["", 'instances = ["demo"]\n']),
    TABLES,
    TABLES,
    st.binary(max_size=3) | st.just(b""),
)
def test_any_spec_gives_a_result_or_a_clear_error(tmp_path_factory, start, fixed, grid, noise):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(f"{start}{fixed}[grid]\n{grid}".encode() + noise)
    try:
        assert read_spec(path).instances
    except InputError as error:
        assert "fuzzed.toml" in str(error)
