"""`stopray check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stopray.cli.sweeping import SpecPath
from stopray.errors import InputError
from stopray.methods.settings import UNSET
from stopray.solvers.parameters import Scalar

if TYPE_CHECKING:
    from stopray.methods.plugin import Plugin
    from stopray.trials.checking import Fault

_GRACE = 5.0  # seconds past its limit, after which a solve of a tiny instance has hung


def check(
    spec: SpecPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where a failing instance goes.")] = Path(
        "results"
    ),
    count: Annotated[int, typer.Option(min=1, help="Instances for each plug-in.")] = 300,
    seconds: Annotated[float, typer.Option(min=0, help="For all plug-ins together.")] = 60,
    metric: Annotated[
        bool, typer.Option("--metric", help="Only times that obey the triangle inequality.")
    ] = False,
) -> None:
    """Try the spec's plug-ins on small awkward instances, against exact optima."""
    import time
    from dataclasses import replace

    from stopray.methods.result import COMPILING
    from stopray.sweep.here import watched_solver
    from stopray.sweep.node.board import Activity
    from stopray.sweep.plan.spec import read_spec
    from stopray.sweep.progress import Display
    from stopray.trials.checking import check_plugin, configurations_for

    read, is_wrong = read_spec(spec, with_instances=False), False
    if not read.plugins:
        raise InputError(f"{spec} names no plug-ins, so there is nothing to check")

    def tell(activity: Activity) -> None:
        if activity.phase in ("compiling", "waiting for a core"):
            display.say_once(
                activity.phase, COMPILING if activity.phase == "compiling" else activity.phase
            )

    as_drawn: dict[str, Scalar] = {"vehicles": UNSET, "budget": UNSET, "budget_scale": 1.0}
    swept = [settings.with_parsed(as_drawn) for settings in read.configurations()]
    limits = replace(read.limits, grace=read.limits.grace or _GRACE)
    with Display() as display, watched_solver(limits, tell) as solve:
        for done, plugin in enumerate(read.plugins.values()):
            configurations, share = (
                configurations_for(plugin, swept),
                seconds / (len(read.plugins) - done),
            )
            started = time.monotonic()
            tried, reached, fault = check_plugin(configurations, solve, count, share, metric)
            seconds -= min(share, time.monotonic() - started)
            is_wrong |= fault is not None
            fine = f"no fault on {tried} instances, and the optimum on {reached}"
            print(
                f"{plugin.key}: {_saved(plugin, fault, spec, out) if fault else fine}", flush=True
            )
    if is_wrong:
        raise typer.Exit(1)


def _saved(plugin: "Plugin", fault: "Fault", spec: Path, out: Path) -> str:
    from stopray.trials.saving import save_case

    settings = {
        k: v for k, v in fault.settings.essentials().items() if not k.startswith("plugins.")
    }
    settings[f"plugins.{plugin.key}"] = str(spec.parent / plugin.file)
    path, size = out / f"check-{plugin.key}.json", fault.case.instance.n_nodes - 2
    command = save_case(path, fault.what, fault.case, settings)
    return (
        f"WRONG: {fault.what}\n  the smallest such instance, with {size}"
        f" customer{'s' * (size != 1)}, is saved as {path}:\n  {command}"
    )
