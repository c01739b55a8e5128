"""A plug-in is all its files: they travel, are in the keys, and stay in the dataset."""

import json
import shutil
import sys

import pytest

from stopray import InputError, open_results, solve
from stopray.plugins.reading import read_plugins
from stopray.results.carried import plugins_of
from tests.support.sweeps import REPO, edit, fill, ledger_of, missing, run, write_spec

USES_HELPER = 'from helper import SIZE\ndef run(p, s, t):\n    return {"size": SIZE}\n'
ONE = 'instances = ["demo:demo1"]\nmethod = "m"\nplugins.method.m = "{}"'


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("stopray.plugins.loading.user_cache_path", lambda _: tmp_path / "cache")


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


@pytest.mark.parametrize("named", ["mine/main.py", "mine/"])
def test_an_edit_to_an_imported_module_solves_the_cells_again(named, tmp_path):
    write(tmp_path, {"mine/main.py": USES_HELPER, "mine/helper.py": "SIZE = 1"})
    spec = write_spec(tmp_path, ONE.format(named))
    assert open_results(fill(spec).path)["size"].item() == 1
    edit(tmp_path / "mine/helper.py", "SIZE = 1", "SIZE = 1  # a remark")
    write(tmp_path, {"mine/__pycache__/helper.pyc": "x", "mine/.main.py.swp": "x"})
    assert missing(spec) == []
    edit(tmp_path / "mine/helper.py", "1", "2")
    assert missing(spec) == ["demo1"]
    assert open_results(fill(spec).path)["size"].item() == 2
    write(tmp_path, {"mine/other.py": "UNUSED = 1"})
    assert missing(spec) == ["demo1"] * named.endswith("/")


def test_two_plugins_may_each_have_a_helper(tmp_path):
    for size, name in enumerate("ab"):
        write(tmp_path / name, {"main.py": USES_HELPER, "helper.py": f"SIZE = {size}"})
    files = {"method.a": tmp_path / "a", "method.b": tmp_path / "b/main.py"}
    assert [solve("demo1", method=m, plugins=files).own["size"] for m in "aba"] == [0, 1, 0]
    assert "helper" not in sys.modules


def test_a_folder_runs_from_the_dataset_alone_with_its_packages_and_data(tmp_path):
    files = {
        "main.py": "from parts.sums import total\ndef run(p, s, t):\n    return {'total': total()}",
        "parts/__init__.py": "",
        "parts/sums.py": "from pathlib import Path\ndef total():\n"
        "    return sum((Path(__file__).parents[1] / 'data/weights.bin').read_bytes())",
        "data/weights.bin": bytes([255, 0, 200]),
    }
    write(tmp_path / "mine", files)
    spec = write_spec(tmp_path, ONE.format("mine"))
    dataset = open_results(fill(spec).path)
    write(tmp_path / "mine", {"data/weights.bin": b"\1"})
    assert missing(spec) == ["demo1"]
    shutil.rmtree(tmp_path / "mine")
    plugin = plugins_of(dataset)["method.m"]
    assert {file.name: file.data for file in plugin.files} == {
        name: text if isinstance(text, bytes) else text.encode() for name, text in files.items()
    }
    line = "solve results/trial.nc:demo1 --method m --run-plugins --json"
    done = run(*line.split(), cwd=tmp_path, env={"XDG_CACHE_HOME": str(tmp_path / "another")})
    assert json.loads(done.stdout)["total"] == dataset.total.item() == 455


def test_a_dataset_cannot_put_a_file_outside_the_plugins_folder(tmp_path):
    write(tmp_path, {"mine/main.py": USES_HELPER, "mine/helper.py": "SIZE = 1"})
    dataset = open_results(fill(write_spec(tmp_path, ONE.format("mine"))).path)
    forged = dataset.assign_attrs(plugins=dataset.plugins.replace('"helper.py"', '"../helper.py"'))
    with pytest.raises(InputError):
        plugins_of(forged)


def test_numbas_cache_holds_from_one_process_to_the_next(tmp_path):
    kernel = "from numba import njit\n@njit(cache=True)\ndef twice(x):\n    return 2 * x\n"
    main = "from kernel import twice\ndef run(p, s, t):\n"
    main += "    return {'six': twice(3), 'hits': sum(twice.stats.cache_hits.values())}"
    write(tmp_path / "mine", {"main.py": main, "kernel.py": kernel})
    line = "solve demo1 --json --method m --plugins method.m=mine"
    for hits in (0, 1):
        done = run(*line.split(), cwd=tmp_path, env={"XDG_CACHE_HOME": str(tmp_path / "cache")})
        assert done.returncode == 0, done.stderr
        assert [json.loads(done.stdout)[name] for name in ("six", "hits")] == [6, hits]


@pytest.mark.parametrize(
    "files, message",
    [
        ({"main.py": USES_HELPER, "big.bin": bytes(9 << 20)}, "big.bin it is over .* 8 MB"),
        ({"a.py": "x = 1"}, "no module in it has a function run"),
        ({"a.py": USES_HELPER, "b.py": USES_HELPER}, "a.py and b.py each have run"),
        ({"main.py": USES_HELPER, "helper.py": "def ("}, r"helper\.py, line 1"),
    ],
)
def test_a_bad_folder_is_refused_with_its_cause(files, message, tmp_path):
    write(tmp_path / "mine", files)
    with pytest.raises(InputError, match=message):
        read_plugins({"method.m": "mine"}, tmp_path)


@pytest.mark.slow
def test_an_edit_to_a_module_from_elsewhere_makes_the_cells_stale(tmp_path):
    main = f"import sys\nsys.path.append({str(tmp_path / 'far')!r})\n{USES_HELPER}"
    write(tmp_path, {"mine/main.py": main, "far/helper.py": "SIZE = 1"})
    spec = write_spec(tmp_path, ONE.format("mine/main.py"))
    assert (done := run("sweep", spec, cwd=tmp_path)).returncode == 0, done.stderr
    assert ledger_of(spec).counts()["stale"] == 0
    edit(tmp_path / "far/helper.py", "1", "2")
    assert missing(spec, "stale") == ["demo1"]


def test_a_released_plugin_with_a_helper_keeps_its_cells_and_a_lone_one_its_keys():
    folder = REPO / "tests/fixtures/release-0.2.0"
    stored = open_results(folder / "results/kept.nc").key.values.ravel().tolist()
    assert [cell.key for cell in ledger_of(folder / "kept.toml").cells] == stored
    assert missing(folder / "pilot.toml") == []


def test_an_option_for_one_plugin_reaches_it_alone_and_moves_no_other_key(tmp_path):
    echo = "def run(p, settings, t):\n    return dict(settings.options)"
    write(tmp_path, {"a.py": echo, "b.py": echo})
    text = 'instances = ["demo:demo1"]\nplugins.method = { a = "a.py", b = "b.py" }\n'
    text += 'options.size = 1\n[grid]\nmethod = ["a", "b"]\n'
    fill(write_spec(tmp_path, text))
    spec = write_spec(tmp_path, text + "options.b.size = [2, 3]")
    assert missing(spec) == [f"demo1 method=b options.b.size={size}" for size in (2, 3)]
    assert open_results(fill(spec).path)["size"].squeeze().values.tolist() == [[1, 1], [2, 3]]


def test_the_outside_example_passes_the_seed_and_the_time_left(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(f"import sys\nopen({str(tmp_path / 'task')!r}, 'w').write(sys.stdin.read())")
    plugins = {"method.outside": REPO / "examples/outside.py"}
    options = {"command": f"{sys.executable} {program}"}
    solve("demo1", method="outside", plugins=plugins, options=options, seed=7, time_limit=100)
    task = json.loads((tmp_path / "task").read_text())
    assert task["seed"] == 7 and 0 < task["seconds"] < 100
