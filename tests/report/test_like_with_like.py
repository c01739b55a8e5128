"""A mean over some cells never passes for one over all."""

import pytest

from stopray import compare, merge_results, open_results, plot, summary_table, wide_table
from tests.support.datasets import dataset_of, solved, unsolved
from tests.support.pages import notes_of
from tests.support.sweeps import fill, write_spec

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")

LIFTINGS = {"lifting": ["secant", "none"]}


def labels(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_bounds_excess_is_over_every_instance_that_any_row_solved():
    def bounds(profit, customers):
        return {"profit_bound": profit, "customer_bound": customers}

    rows = [solved(1, customers_served=4, **bounds(110, 5))]
    rows += [solved(1, 200, customers_served=5, **bounds(210, 5)), unsolved(9, **bounds(900, 9))]
    rows += [solved(1, customers_served=4, **bounds(130, 6))]
    rows += [unsolved(120, customers_served=2, **bounds(220, 6)), unsolved(9, **bounds(900, 9))]
    table, notes = notes_of(lambda: summary_table(dataset_of(LIFTINGS, "abc", rows)))
    assert table["P%"].tolist() == pytest.approx([(10 + 5) / 2, (30 + 10) / 2])
    assert table["C%"].tolist() == pytest.approx([(25 + 0) / 2, (50 + 20) / 2])
    assert table.Known.tolist() == [2, 2]
    assert "P%, C% cover 2 of 3 cells in secant; 2 of 3 cells in lifting=none" in notes
    alone = summary_table(dataset_of(LIFTINGS, "abc", rows), where={"lifting": "none"})
    assert alone["P%"].item() == pytest.approx(20)


def test_the_known_optima_count_where_no_row_has_a_proof(shared, tmp_path):
    text = f'instances = ["{shared}/chao/p2.2.f.txt"]\nlifting = "secant"\ngurobi.NodeLimit = 1'
    table = summary_table(open_results(fill(write_spec(tmp_path, text)).path))
    assert (table.Opt.item(), table["P%"].item()) == (0, pytest.approx(7.66, abs=5e-3))


def test_an_instance_that_both_solved_under_one_seed_is_solved_by_both():
    rows = [solved(1), unsolved(5), unsolved(5), unsolved(5)] * 2
    dataset = dataset_of(LIFTINGS | {"seed": [0, 1]}, "ab", rows)
    figure, notes = notes_of(lambda: plot(dataset, "scatter"))
    assert labels(figure)[:3] == [
        "solved by both (1)",
        "solved by one (0)",
        "solved by neither (1)",
    ]
    assert "some of their runs reached the limit" in notes


def test_a_line_averages_the_same_instances_at_every_step():
    rows = [solved(1, 10), solved(1, 1000), solved(1, 20), None]
    dataset = dataset_of({"budget_scale": [1.0, 2.0]}, "ab", rows)
    figure, notes = notes_of(lambda: plot(dataset, "line"))
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1, 10], [2, 20]]
    assert labels(figure) == ["all (1 instance)"] and "only the instances that have" in notes


def test_a_merge_invents_no_cells(tmp_path):
    parts = []
    for name, line in {"a": 'lifting = "secant"', "b": "ubf = false"}.items():
        parts.append(
            fill(write_spec(tmp_path, f'instances = ["demo:demo[12]"]\n{line}', name)).path
        )
    merged = merge_results(parts)
    assert (merged.status.size, merged.requested.sum()) == (8, 4)
    assert ((merged.status == "pending") == (merged.requested == 0)).all()
    table = summary_table(merged)
    assert table[["lifting", "#", "Common", "Pending"]].values.tolist() == [
        ["secant", 2, 2, 0],
        ["sedrakyan", 2, 2, 0],
    ]
    assert summary_table(merged, "lifting")["#"].tolist() == [2, 2]
    assert wide_table(merged, show="runtime").shape == (2, 3)
    assert [label[-5:] for label in labels(plot(merged, "cactus"))] == ["(2/2)"] * 2
    sides = {"lifting": "secant"}, {"lifting": "sedrakyan"}
    assert compare(merged, *sides).Instances.item() == 2
