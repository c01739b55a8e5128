"""Each statistic against a small dataset worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from stopray import InputError, cell_routes, compare, instance_table, paper_figures, summary_table
from stopray.report.plots.profile import ratios
from stopray.report.selection import select
from tests.support.datasets import ON_TIME, PAIR, dataset_of, solved, two_liftings, unsolved
from tests.support.pages import notes_of

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")


def test_the_papers_columns_and_ours():
    table, notes = notes_of(lambda: summary_table(two_liftings()).set_index("lifting"))
    assert table.loc["sedrakyan"].to_dict() == pytest.approx(
        {
            "#": 4,
            "Opt": 2,
            "Cpu": (1 + 3) / 2,
            "Gap": (4 + 10) / 2,
            "Nodes": 400 / 4,
            "Cuts": 12 / 4,
            "P%": 10,  # a alone: b's optimum is 0, and no row solved c
            "Known": 1,
            "C%": 25,
            "BoundsCpu": 8 / 4,
            "SGM": (2 * 4 * 16 * 16) ** (1 / 4) - 1,
            "Common": 1,
            "CommonCpu": 1,
            "Failed": 0,
            "Pending": 0,
            "Loss": 25,  # b's best known is the other lifting's
            "Best": 3,
            "Integral": (1 + 15 + 15.5 + 15.5) / 4,  # no cell has a trace, so its routes came last
        }
    )
    expected = {
        "#": 4,
        "Opt": 1,
        "Gap": 20,
        "Nodes": 50,
        "SGM": (8 * 16 * 16) ** (1 / 3) - 1,
        "CommonCpu": 7,
        "Failed": 1,
        "Pending": 1,
    }
    assert table.loc["none", list(expected)].to_dict() == pytest.approx(expected)
    assert np.isnan(table.loc["none", "Cuts"])
    assert "1 of 8 cells are pending" in notes
    assert "pooled" not in notes


def test_pooling_is_announced():
    table, notes = notes_of(lambda: summary_table(two_liftings(), by="group"))
    assert table["#"].tolist() == [8]
    assert "pooled over lifting (sedrakyan, none)" in notes


@pytest.mark.parametrize(
    "where, count",
    [
        ({"lifting": "NONE"}, 4),
        ({"instance": "a,c"}, 4),
        ({"instance": ["[ab]"]}, 4),
        ({"alpha": "0.950", "ubf": "True", "n_nodes": 4}, 8),
        ({"status": "optimal"}, 3),
    ],
)
def test_filters(where, count):
    assert len(instance_table(two_liftings(), where=where)) == count


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"by": "liftin"}, "did you mean 'lifting'"),
        ({"where": {"lifting": "non"}}, "did you mean 'none'"),
        ({"where": {"alpha": 0.5}}, "no cell has alpha"),
    ],
)
def test_an_unknown_name_or_value(arguments, message):
    with pytest.raises(InputError, match=message):
        summary_table(two_liftings(), **arguments)


def test_slices_made_with_xarray_work_too():
    assert summary_table(
        two_liftings().sel(lifting="none", instance="a").squeeze()
    ).Cpu.tolist() == [7]


def test_the_papers_row_follows_ours_with_what_differs():
    rows = [solved(1, solver_used="gurobi")] * 3
    dataset = dataset_of(
        {"lifting": ["sedrakyan", "none", "secant"]}, ["p1.2.a"], rows, replace(PAIR, group="small")
    )
    table, notes = notes_of(lambda: summary_table(dataset, paper=True))
    assert table.source.tolist() == ["stopray", "paper", "stopray", "paper", "stopray"]
    assert table.loc[1, ["#", "Opt", "Cpu", "Gap", "Nodes"]].tolist() == [
        147,
        110,
        65.08,
        7.48,
        67515,
    ]
    assert table.Opt[3] == 87
    for part in (
        "Guastalla",
        "CPLEX",
        "1200 s; here it is 15 s",
        "147 instances; ours has 1",
        "no figures for some rows",
    ):
        assert part in notes
    assert "Chao set alone" in notes_of(lambda: summary_table(two_liftings(), paper=True))[1]


def test_the_papers_groups_add_up_to_its_totals():
    figures = paper_figures()
    parts = (
        figures[figures.table.isin(["small", "medium", "large"])]
        .groupby(["cut_family", "lifting"])
        .Opt.sum()
    )
    assert (
        parts.to_dict()
        == figures[figures.table == "all"].set_index(["cut_family", "lifting"]).Opt.to_dict()
    )


def test_a_comparison():
    fast = [solved(1), solved(3), solved(7), unsolved(1), unsolved(5), solved(1)]
    slow = [solved(3), solved(15), unsolved(2), unsolved(3), solved(11), solved(1)]
    dataset = dataset_of({"ubf": [True, False]}, "abcdef", fast + slow)
    row = compare(dataset, {"ubf": True}, {"ubf": False}).iloc[0]
    assert row[["Instances", "Wins", "Losses", "Ties"]].tolist() == [6, 4, 1, 1]
    assert row.Ratio == pytest.approx((1 / 2 * 1 / 4 * 1 / 2 * 1 * 16 / 12 * 1) ** (1 / 6))
    assert 1 / 4 < row.Low < row.Ratio < row.High < 16 / 12
    assert row.p == pytest.approx(2 * 2 / 16)  # of 16 sign patterns, 2 give a rank sum of at most 1


def test_seeds_are_averaged_within_an_instance():
    rows = [solved(time) for time in (1, 7, 3, 3)]
    dataset = dataset_of({"ubf": [True, False], "seed": [0, 1]}, "a", rows)
    table, notes = notes_of(lambda: compare(dataset, {"ubf": True}, {"ubf": False}))
    assert table.loc[0, ["Instances", "Ties", "Ratio"]].tolist() == [1, 1, pytest.approx(1)]
    assert "2 seeds" in notes
    with pytest.raises(InputError, match="share cells"):
        compare(dataset, {"ubf": True}, {"seed": 0})


def test_performance_ratios_leave_out_instances_that_are_pending():
    table = ratios(select(two_liftings()))
    assert table.to_numpy().tolist() == [[1, 7], [1, np.inf], [np.inf, np.inf]]


def test_a_cells_routes():
    dataset = dataset_of({}, "ab", [solved(1, routes="2|3"), None])
    table = cell_routes(dataset, {"instance": "a"})
    assert table.iloc[1].tolist() == [
        [3],
        8,
        2,
        20,
        pytest.approx(ON_TIME),
        pytest.approx(20 * ON_TIME),
    ]
    for where, message in (({}, "one instance"), ({"instance": "b"}, "it is pending")):
        with pytest.raises(InputError, match=message):
            cell_routes(dataset, where)
