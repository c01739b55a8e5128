"""`stopray.solve` and `stopray.evaluate`, which read files as the methods never do."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stopray.errors import InputError, SolverWarning
from stopray.files import write_atomically
from stopray.methods.plugin import as_name
from stopray.methods.posing import problem_for
from stopray.methods.result import Progress, Result
from stopray.methods.settings import Settings
from stopray.plugins.reading import read_plugins
from stopray.problem.catalogue import find_instance
from stopray.problem.evaluation import Evaluation, evaluate_routes, simulator_for
from stopray.problem.formats.routes import read_routes
from stopray.problem.instance import Instance

if TYPE_CHECKING:
    from stopray.solvers.mip import Model

_RELAXED = "Without the cuts that the search adds, this model's optimum is only an upper bound."

AnyInstance = Instance | str | os.PathLike[str]
"""An instance, or what the command line takes for one: a path, or a name such as chao:p2.2.k."""


def as_instance(instance: AnyInstance) -> Instance:
    if isinstance(instance, str | os.PathLike):
        return find_instance(os.fspath(instance))
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, a path, or a name such as chao:p2.2.k, not {instance!r:.60}"
        )
    return instance


def solve(
    instance: AnyInstance,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    log: Callable[[str], None] | None = None,
    write_model: str | os.PathLike[str] | None = None,
    **overrides: Any,
) -> Result:
    """Solve an instance, and check the answer against it before returning.

    Any setting may be given by keyword, as in `solve("chao:p2.2.k", alpha=0.9)`, and plug-ins by
    their files, as in `plugins={"method.mine": "mine.py"}`. `on_progress` hears of better routes
    and bounds as they are found, and `log` receives the solver's log as text. An ILM
    writes its model to `write_model`, as it is before the search adds any cut.
    """
    from stopray.methods.solve import solve as solve_with_plugins_read

    if "plugins" in overrides:
        overrides["plugins"] = read_plugins(overrides["plugins"] or {})
    subject, written = as_instance(instance), list[Path]()
    if write_model is not None:
        method = overrides.get("method", settings.method if settings else "2ilm")
        overrides["on_model"] = _writer(Path(write_model), as_name(method), written)
    result = solve_with_plugins_read(
        subject, settings, on_progress=on_progress, log=log, **overrides
    )
    if write_model is not None and not written:
        message = f"{write_model} is not written: no customer is within reach, so there is no model"
        warnings.warn(message, SolverWarning, stacklevel=2)
    return result


def evaluate(
    instance: AnyInstance,
    routes: Any,
    *,
    distribution: str = "normal",
    draws: int | None = None,
    **settings: Any,
) -> Evaluation:
    """What these routes are worth under the problem that the settings pose, as for `solve`.

    Routes are text such as "2 7 5|9 4", lists of node numbers or names, a result, or a file that
    holds any of those. Nodes count from 1, and depots may stand at the ends. A route under alpha
    is scored too. Normal legs are scored by formula; lognormal and gamma legs, with the same means
    and variances, on so many simulated days, which follow from the setting `seed`.
    """
    subject, parsed = as_instance(instance), Settings.from_flat(settings)
    simulator = simulator_for(distribution, draws, parsed.seed)
    problem = problem_for(subject, vars(parsed))
    return evaluate_routes(problem, read_routes(routes, subject), simulator, subject.names)


def _writer(path: Path, method: str, written: list[Path]) -> Callable[["Model"], None]:
    if (suffix := path.suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"{path}: a model's name must end in .lp or .mps")
    if method not in ("2ilm", "3ilm"):
        raise InputError(f"only 2ilm and 3ilm have a model to write, and not {method}")

    def write(model: "Model") -> None:
        from stopray.solvers.scip import model_text

        remark = "\\ " if suffix == ".lp" else "* "
        write_atomically(path, f"{remark}{_RELAXED}\n".encode() + model_text(model, suffix))
        written.append(path)

    return write
