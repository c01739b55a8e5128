"""A result is stale only after an edit to code that its own configuration uses."""

import pytest

from stopray import Settings, read_plugins
from stopray.results import fingerprint
from tests.support.sweeps import REPO

PLUGINS = read_plugins(
    {"method.greedy": "greedy.py", "lifting.chord": "chord.py"}, REPO / "examples"
)
CELLS = {
    "2ilm": ({}, "gurobi"),
    "scip": ({}, "scip"),
    "secant": ({"lifting": "secant"}, "gurobi"),
    "route": ({"cut_family": "route"}, "gurobi"),
    "chord": ({"lifting": "chord"}, "gurobi"),
    "3ilm": ({"method": "3ilm"}, "gurobi"),
    "bp": ({"method": "bp", "lifting": "secant"}, "highs"),
    "heuristic": ({"method": "heuristic"}, None),
    "greedy": ({"method": "greedy"}, None),
}
ILMS = {"2ilm", "scip", "secant", "route", "chord", "3ilm"}


def fingerprints():
    for cached in (fingerprint._module, fingerprint._definition, fingerprint._fingerprint):
        cached.cache_clear()
    return {
        name: fingerprint.code_fingerprint(Settings(plugins=PLUGINS, **settings), solver)
        for name, (settings, solver) in CELLS.items()
    }


@pytest.fixture(scope="module")
def before():
    yield fingerprints()
    fingerprints()


@pytest.mark.parametrize(
    "module, old, new, stale",
    [
        ("methods.tracker", "import math", "import math  # a remark", set()),
        ("methods.tracker", "Whether the bound proves", "If the bound proves", set()),
        ("methods.registry", '"none":', '"new": "somewhere",\n"none":', set()),
        ("methods.forecast", "_QUICK = 5.0", "_QUICK = 6.0", set()),
        ("methods.tracker", "_BOUND_STEP = 1.1", "_BOUND_STEP = 1.2", set(CELLS)),
        ("problem.problem", "ROUNDING = 1e-11", "ROUNDING = 1e-12", set(CELLS)),
        ("methods.lshaped.liftings.secant", "(low + high)", "(high + low)", {"secant"}),
        ("methods.lshaped.liftings.time_budget", "_MOST_STEPS = 16", "_MOST_STEPS = 9", {"secant"}),
        ("methods.lshaped.families.route", "upper=0", "upper=0.0", {"route"}),
        ("methods.lshaped.three_index", "** 2", "** 2.0", {"3ilm"}),
        ("methods.lshaped.subtours", "def separate(", "def separate(new, ", ILMS),
        ("methods.pricing.labelling.labels", "TAIL = 6.5", "TAIL = 7", {"bp"}),
        ("methods.heuristic.method", "_RUNS = 12", "_RUNS = 11", ILMS | {"bp", "heuristic"}),
        ("solvers.scip", "-9_000_000", "-8_000_000", {"scip"}),
        ("solvers.gurobi", "_BOUND_EVERY = 50", "_BOUND_EVERY = 5", ILMS - {"scip"}),
        ("solvers.parameters", '"PreMIQCPForm": 0', '"PreMIQCPForm": 1', ILMS),
    ],
)
def test_an_edit_reaches_only_the_cells_that_use_it(before, monkeypatch, module, old, new, stale):
    source = fingerprint.sources()[f"stopray.{module}"].decode()
    assert old in source
    monkeypatch.setitem(
        fingerprint.sources(), f"stopray.{module}", source.replace(old, new).encode()
    )
    assert {name for name, value in fingerprints().items() if value != before[name]} == stale
