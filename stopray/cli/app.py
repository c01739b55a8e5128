"""The `stopray` command. Commands import the library only when they run, so help is quick."""

import atexit
import gc
import os
import sys
import warnings
from functools import cache
from typing import Annotated, Any

import typer

import stopray
from stopray.cli import analysis, checking, evaluating, instances, solving, sweeping
from stopray.errors import InputError, ReportNote, SetupError, StoprayError
from stopray.sweep.node.cores import ONE_THREAD

app = typer.Typer(
    help="Experiments on the Stochastic Team Orienteering Problem.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"stopray {stopray.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


for command in (sweeping.init, sweeping.sweep, sweeping.status, sweeping.gather, sweeping.pack):
    app.command()(command)
app.command()(solving.solve)
app.command()(evaluating.evaluate)
app.command()(checking.check)
analysis.register(app)
app.add_typer(instances.app, name="instances")
app.command()(sweeping.doctor)


@cache
def _say_once(line: str) -> None:
    print(line, file=sys.stderr)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    _say_once(f"{'note' if category is ReportNote else 'warning'}: {message}")


def main() -> None:
    os.environ.update(ONE_THREAD)  # before NumPy loads
    gc.set_threshold(50_000)  # imports and large sweeps make many objects, and little garbage
    atexit.register(gc.freeze)  # nor need the exit look for any
    _say_once.cache_clear()
    warnings.showwarning = _show_warning
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="stopray")
    except StoprayError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | SetupError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
