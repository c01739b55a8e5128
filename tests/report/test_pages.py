"""From the dataset to a paper's page: its appendix, its workbook and its figures."""

import io
import re

import openpyxl
import pytest

from stopray import InputError, plot, summary_table, wide_table, write_report
from stopray.report.formats import FORMATS
from stopray.results.dataset import write_dataset
from tests.support.datasets import ON_TIME, dataset_of, solved, two_liftings, unsolved
from tests.support.pages import in_a_browser, typeset

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")

LIFTINGS = {"lifting": ["secant", "none"]}


def test_show_takes_any_variable():
    table = summary_table(two_liftings(), show=["Opt", "nodes", "status"])
    assert table.values.tolist() == [
        ["sedrakyan", 4, 2, 100, "2 optimal, 2 time_limit"],
        ["none", 4, 1, 50, "1 optimal, 1 time_limit, 1 failed, 1 pending"],
    ]
    with pytest.raises(InputError, match="did you mean 'runtime'"):
        summary_table(two_liftings(), show="runtme")


def test_the_best_is_bold_and_a_time_counts_only_with_a_proof():
    rows = [solved(4, 120), solved(20), solved(2, 120), unsolved(5) | {"objective": 90}]
    table = wide_table(dataset_of(LIFTINGS, "ab", rows), show=["objective", "runtime"])
    assert list(table.columns)[1:3] == [("secant", "objective"), ("secant", "runtime")]
    lines = [re.split(r" *\| *", line)[1:-1] for line in FORMATS["markdown"](table).splitlines()]
    assert lines[2:] == [
        ["a", "**120.0000**", "4.00", "**120.0000**", "**2.00**"],
        ["b", "**100.0000**", "**20.00**", "90.0000", "15.50"],
    ]


def test_a_long_appendix_breaks_over_pages(tmp_path):
    names = [f"p_{k} & 5% é" for k in range(150)]
    table = wide_table(dataset_of(LIFTINGS, names, [solved(1 + k % 7) for k in range(300)]))
    (tmp_path / "t.tex").write_text(
        r"\documentclass[a4paper]{article}\usepackage[margin=2.5cm]{geometry}"
        r"\usepackage{booktabs,longtable}\begin{document}"
        f"\n{FORMATS['latex'](table)}\n\\end{{document}}"
    )
    log = typeset(tmp_path / "t.tex")
    assert "(3 pages" in log and "Overfull" not in log


def test_a_workbook_has_numbers_as_numbers_and_text_as_text(stopray_, tmp_path):
    names = ["=SUM(A1)", "007"]
    write_dataset(
        dataset_of(LIFTINGS, names, [solved(1 / k) for k in (1, 3, 7, 2)]), tmp_path / "d.nc"
    )
    assert stopray_("table d.nc --wide --show runtime --format xlsx -o t.xlsx")[0] == 0
    rows = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.iter_rows(min_row=3))
    assert [[cell.value for cell in row] for row in rows] == [
        ["=SUM(A1)", 1, pytest.approx(1 / 7, rel=1e-14)],
        ["007", pytest.approx(1 / 3, rel=1e-14), 0.5],
    ]
    assert [cell.data_type for cell in rows[0]] == ["s", "n", "n"]
    assert [cell.font.bold for cell in rows[0]] == [False, False, True]


def test_a_line_pools_seeds_into_a_band_unless_asked():
    rows = [solved(time) for time in (1, 3, 10, 30)]
    dataset = dataset_of({"vehicles": [1, 2], "seed": [0, 1]}, "a", rows)
    (axes,) = plot(dataset, "line", y="runtime").axes
    assert [line.get_xydata().tolist() for line in axes.lines] == [[[1, 2], [2, 20]]]
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {1, 3, 10, 30}
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("vehicles", "runtime (s)")
    assert len(plot(dataset, "line", "seed", x="vehicles", y="runtime").axes[0].lines) == 2


def test_a_figure_fits_a_journals_column_and_has_no_type_3_fonts():
    figure = plot(two_liftings(), "cactus", size="8.5x7cm", title="$5 a_b", log="none")
    assert figure.get_size_inches() * 2.54 == pytest.approx([8.5, 7])
    assert (figure.axes[0].get_title("left"), figure.axes[0].get_xscale()) == ("$5 a_b", "linear")
    figure.savefig(file := io.BytesIO(), format="pdf")
    assert b"/Type3" not in file.getvalue() and b"/CIDFontType2" in file.getvalue()


def test_the_cactus_starts_where_its_data_do():
    assert 0.3 < plot(two_liftings(), "cactus").axes[0].get_xlim()[0] < 1


def test_a_map_shows_the_nodes_numbers():
    dataset = dataset_of({}, "a", [solved(1, 30 * ON_TIME, routes="2|3")])
    assert [text.get_text() for text in plot(dataset, "routes").axes[0].texts] == ["1", "2", "3"]


MEASURE = """<script>addEventListener("load", () => { document.title = JSON.stringify(
  ["summary", "judged"].map(id => document.getElementById(id))
    .map(table => table.offsetWidth <= Math.min(table.parentElement.clientWidth, 1280))); });
</script>"""


def test_the_reports_summary_is_not_clipped_on_a_laptop(tmp_path):
    axes = {"cut_family": ["solution", "customer"], "lifting": ["time_budget", "sedrakyan"]}
    rows = [solved(1111.1, nodes=1234567, cuts=123456, profit_bound=130), unsolved(12.3)] * 8
    write_report(dataset_of(axes | {"alpha": [0.9, 0.95]}, "ab", rows), page := tmp_path / "r.html")
    assert "Expected profit against a swept" not in page.read_text()
    assert in_a_browser(page, MEASURE) == [True, True]
