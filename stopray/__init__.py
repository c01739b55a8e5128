"""Experiments on the Stochastic Team Orienteering Problem.

The public names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stopray.errors import InputError as InputError
    from stopray.errors import StoprayError as StoprayError
    from stopray.methods.result import Result as Result
    from stopray.methods.settings import Settings as Settings
    from stopray.plugins.reading import read_plugins as read_plugins
    from stopray.problem.instance import Instance as Instance
    from stopray.problem.readers import read_instance as read_instance
    from stopray.report.comparison import compare as compare
    from stopray.report.html import write_report as write_report
    from stopray.report.listing import instance_table as instance_table
    from stopray.report.listing import wide_table as wide_table
    from stopray.report.paper import paper_figures as paper_figures
    from stopray.report.plots import plot as plot
    from stopray.report.routes import cell_routes as cell_routes
    from stopray.report.summary import summary_table as summary_table
    from stopray.results.audit import audit as audit
    from stopray.results.dataset import open_results as open_results
    from stopray.results.evaluating import evaluate_results as evaluate_results
    from stopray.results.merging import merge_results as merge_results
    from stopray.results.yardstick import known_optima as known_optima
    from stopray.solving import evaluate as evaluate
    from stopray.solving import solve as solve
    from stopray.sweep.run import run_sweep as run_sweep

__version__ = "0.3.0"

_HOMES = {
    "InputError": "stopray.errors",
    "Instance": "stopray.problem.instance",
    "Result": "stopray.methods.result",
    "Settings": "stopray.methods.settings",
    "StoprayError": "stopray.errors",
    "audit": "stopray.results.audit",
    "cell_routes": "stopray.report.routes",
    "compare": "stopray.report.comparison",
    "evaluate": "stopray.solving",
    "evaluate_results": "stopray.results.evaluating",
    "instance_table": "stopray.report.listing",
    "known_optima": "stopray.results.yardstick",
    "merge_results": "stopray.results.merging",
    "open_results": "stopray.results.dataset",
    "paper_figures": "stopray.report.paper",
    "plot": "stopray.report.plots",
    "read_instance": "stopray.problem.readers",
    "read_plugins": "stopray.plugins.reading",
    "run_sweep": "stopray.sweep.run",
    "solve": "stopray.solving",
    "summary_table": "stopray.report.summary",
    "wide_table": "stopray.report.listing",
    "write_report": "stopray.report.html",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stopray' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
