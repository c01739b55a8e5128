"""The manual's commands and examples run as they are printed."""

import re

import pytest

from stopray import audit, open_results, read_instance, solve, summary_table
from stopray.methods.registry import CUT_FAMILIES, LIFTINGS
from tests.support.manual import blocks, run_page, save_files
from tests.support.pages import typeset
from tests.support.problems import optimum, random_case, random_problem
from tests.support.sweeps import REPO, fill, write_spec


@pytest.mark.slow
@pytest.mark.parametrize(
    "page, products",
    [
        ("README.md", ["results/quick.nc", "quick.html"]),
        ("docs/first-sweep.md", ["demo6.png", "price.pdf", "towns.html"]),
        ("docs/instances.md", ["town.png", "measured.png"]),
        ("docs/extending.md", ["loss.png", "mine.html"]),
        ("docs/evaluating.md", ["routes.json"]),
        ("docs/study.md", ["fleet.pdf", "appendix.xlsx", "study.html", "paper.tex"]),
    ],
)
def test_a_page_runs(page, products, tmp_path):
    assert run_page(REPO / page, tmp_path)
    assert all((tmp_path / name).exists() for name in products)
    if "paper.tex" in products:
        assert "Overfull" not in typeset(tmp_path / "paper.tex")


def test_the_commands_on_the_value_of_planning_run_on_a_demo_instance(stopray_, tmp_path):
    text = (REPO / "sweeps/value.toml").read_text().replace('"chao"', '"demo:demo3"')
    fill(write_spec(tmp_path, text, "value"))
    (block,) = (text for _, text in blocks(REPO / "docs/evaluating.md") if "value.toml" in text)
    outcomes = [stopray_(line.removeprefix("stopray ")) for line in block.splitlines()[1:]]
    assert [code for code, _, _ in outcomes] == [0] * 5
    rows = [line.split() for line in outcomes[-1][1].splitlines()]
    assert [(row[0], row[-1]) for row in rows[2:]] == [("independent", "0"), ("shared", "0")]


def test_the_example_instances_can_be_read(tmp_path):
    examples = [
        text for _, text in blocks(REPO / "docs/instances.md") if text.startswith(("n 4", "{"))
    ]
    assert len(examples) == 2
    for text in examples:
        (tmp_path / "example").write_text(text)
        assert read_instance(tmp_path / "example").n_nodes == 4


def test_the_example_family_and_lifting_are_exact_and_work_through_the_registry(
    tmp_path, monkeypatch
):
    save_files(REPO / "docs/extending.md", tmp_path)
    grid = (
        'method = ["2ilm", "bp"]\ncut_family = ["customer", "whole"]\nlifting = ["none", "chord"]'
    )
    spec = write_spec(tmp_path, f'instances = ["demo:demo[1-3]"]\n[grid]\n{grid}')
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(LIFTINGS, "chord", "chord")
    monkeypatch.setitem(CUT_FAMILIES, "whole", "whole")
    for seed in range(8):
        instance, model = random_case(seed, 5)
        result = solve(instance, cut_family="whole", lifting="chord", warm_start=False, **model)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum(random_problem(seed, 5)), rel=1e-6)
    dataset = open_results(fill(spec).path)
    assert summary_table(dataset).Opt.tolist() == [3] * 8
    assert audit(dataset).findings == []


def test_links_between_pages_lead_somewhere():
    for page in [REPO / "README.md", *REPO.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [h.lower().replace(" ", "-") for h in headings], (page, anchor)
