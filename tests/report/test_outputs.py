"""Tables, plots and the report come out whole, and an instance's name stays text in each."""

import csv
import io
import re

import pytest

from stopray import InputError, instance_table, open_results, plot, summary_table, write_report
from stopray.problem.generator import generate
from stopray.report.figure import save_figure
from stopray.report.formats import FORMATS
from stopray.report.plots import KINDS
from tests.support.datasets import ON_TIME, dataset_of, solved, two_liftings
from tests.support.pages import in_a_browser, typeset
from tests.support.sweeps import fill, write_spec

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")

NAMES = ["=SUM(A1)", "[1] é_$\\x{$ & 5% #~^", "<script>alert(1)</script>|*b*", "_under"]


@pytest.fixture(scope="module")
def awkward():
    rows = [
        solved(10**k, 30 * ON_TIME, routes="2|3", trace="0.1 0 30|1 29 29", customers_served=2)
        for k in range(4)
    ]
    return dataset_of({}, NAMES, rows)


@pytest.fixture(scope="module")
def half_done(tmp_path_factory):
    text = 'instances = ["demo:demo[1-3]"]\n[grid]\n'
    text += 'lifting = ["sedrakyan", "none"]\nalpha = [0.8, 0.95]'
    return open_results(fill(write_spec(tmp_path_factory.mktemp("half"), text), 11).path)


def test_text_and_markdown():
    table = summary_table(two_liftings())[["lifting", "Opt", "Cpu", "Cuts"]]
    assert FORMATS["text"](table).splitlines() == [
        "lifting    Opt   Cpu  Cuts",
        "sedrakyan    2  2.00     3",
        "none         1  7.00     -",
    ]
    assert FORMATS["markdown"](table).splitlines()[1:3] == [
        "| --------- | --: | ---: | ---: |",
        "| sedrakyan |   2 | 2.00 |    3 |",
    ]


def test_names_in_csv_and_markdown(awkward):
    table = instance_table(awkward)
    rows = list(csv.DictReader(io.StringIO(FORMATS["csv"](table))))
    assert [row["instance"] for row in rows] == ["'=SUM(A1)", *NAMES[1:]]
    assert float(rows[0]["objective"]) == 30 * ON_TIME
    assert r"\<script\>alert(1)\</script\>\|\*b\*" in FORMATS["markdown"](table)


def test_latex_compiles(awkward, tmp_path):
    tables = "\n\n".join(
        FORMATS["latex"](t) for t in (instance_table(awkward), summary_table(two_liftings()))
    )
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    )
    assert "(1 page" in typeset(tmp_path / "t.tex")


@pytest.mark.parametrize("kind", KINDS)
def test_every_plot_of_a_half_done_sweep(half_done, kind, tmp_path):
    figure = plot(half_done, kind, ["lifting"], {"instance": "demo1"} if kind == "routes" else None)
    (axes,), (legend,) = figure.axes, figure.legends
    assert axes.get_xlabel() and axes.get_ylabel() and axes.has_data()
    assert len(legend.get_texts()) >= 2
    suffix, magic = [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")][
        KINDS.index(kind) % 3
    ]
    save_figure(figure, tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(magic)


def test_the_cactus_steps_at_the_solved_times():
    line = plot(two_liftings(), "cactus").axes[0].lines[0]
    assert line.get_xydata()[1:3].tolist() == [[1, 1], [3, 2]]


def test_names_in_plots(awkward, tmp_path):
    figure = plot(awkward, "cactus", "instance")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [
        f"{name} (1/1)" for name in NAMES
    ]
    for each in (
        figure,
        *(plot(awkward, kind, [], {"instance": NAMES[1]}) for kind in ("routes", "convergence")),
    ):
        save_figure(each, tmp_path / "names.png")  # as mathematics, the name would not parse


@pytest.mark.parametrize(
    "kind, message", [("kaktus", "did you mean"), ("scatter", "not 4"), ("routes", "one instance")]
)
def test_a_plot_that_cannot_be_drawn_says_why(half_done, kind, message):
    with pytest.raises(InputError, match=message):
        plot(half_done, kind)


def test_the_report_is_self_contained_and_lists_failures(half_done, tmp_path):
    write_report(half_done, tmp_path / "r.html", by="lifting")
    page = (tmp_path / "r.html").read_text()
    assert page.count("<img") == len(KINDS) - 1  # a line would only repeat the plot of alpha
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert all(
        part in page
        for part in (
            "1 of 12 cells are pending",
            "pooled over alpha",
            half_done.cpu_model.values.flat[0],
        )
    )
    write_report(
        two_liftings().assign(trace=two_liftings().trace.str.replace("^$", "1 1 1")),
        tmp_path / "r.html",
    )
    assert "<td>crashed</td>" in (tmp_path / "r.html").read_text()
    write_report(dataset_of({}, "a", [None]), tmp_path / "r.html")
    assert "No cell is done yet" in (tmp_path / "r.html").read_text()


def test_a_report_of_3483_cells_stays_under_15_megabytes(tmp_path):
    routes = "|".join(" ".join(map(str, range(first, 62, 2))) for first in (2, 3))
    trace = "|".join(f"{k}.123 {900 + k}.12345 {1000 - k}.12345" for k in range(20))
    rows = [
        solved(1 + k / 7, 919, routes=routes, trace=trace, customers_served=60) for k in range(3483)
    ]
    axes = {
        "cut_family": ["solution", "route", "customer"],
        "lifting": ["sedrakyan", "none", "secant"],
    }
    dataset = dataset_of(axes, map(str, range(387)), rows, generate(102, 2, 999, 0, "wide"))
    write_report(dataset, tmp_path / "r.html")
    assert 1e6 < (tmp_path / "r.html").stat().st_size < 15e6


USER = """<script>addEventListener("load", () => {
const names = () => [...document.querySelectorAll("#cells tbody tr")]
  .filter(r => !r.hidden).map(r => r.cells[0].textContent);
const time = [...document.querySelectorAll("#cells th")].find(th => th.textContent === "runtime");
time.click(); time.click();
const seen = {sorted: names(), drawn: [...document.images].every(image => image.naturalWidth > 0)};
filter.value = "SCRIPT optimal"; filter.dispatchEvent(new Event("input"));
seen.filtered = names();
document.querySelector("#cells tbody tr:not([hidden])").click();
const texts = query => [...document.querySelectorAll(query)].map(node => node.textContent);
seen.chosen = [...texts("#name"), ...texts("#routes li")];
seen.settings = texts("#settings li").filter(text => /alpha|lifting/.test(text));
seen.lines = [...document.querySelectorAll("#chosen polyline")].map(l => l.getTotalLength() > 0);
document.title = JSON.stringify(seen);
});</script>"""


def test_the_report_sorts_filters_and_shows_a_chosen_cell_in_a_browser(awkward, tmp_path):
    write_report(awkward, page := tmp_path / "r.html")
    seen = in_a_browser(page, USER)
    assert seen == {
        "sorted": NAMES[::-1],
        "drawn": True,
        "filtered": [NAMES[2]],
        "chosen": [
            NAMES[2],
            "2 (profit 10, reliability 0.9772)",
            "3 (profit 20, reliability 0.9772)",
        ],
        "settings": ["lifting = sedrakyan", "alpha = 0.95"],
        "lines": [True] * 5,
    }
