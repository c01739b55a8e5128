"""Experiments on the Stochastic Team Orienteering Problem.

The public names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "stopray.errors",
    "Instance": "stopray.problem.instance",
    "Result": "stopray.methods.result",
    "Settings": "stopray.methods.settings",
    "StoprayError": "stopray.errors",
    "open_results": "stopray.results.dataset",
    "read_instance": "stopray.problem.readers",
    "run_sweep": "stopray.sweep.run",
    "solve": "stopray.methods.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stopray' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
