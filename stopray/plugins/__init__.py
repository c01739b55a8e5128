"""All that a plug-in needs, under one roof. A plug-in is a module that follows one of the three
protocols `Method`, `CutFamily` and `LiftingRule`, as the built-in ones do.

The names load on first use, so that reading a spec loads no compiled code.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stopray.plugins.protocols import (
        Context,
        Cut,
        CutFamily,
        Lifting,
        LiftingRule,
        Method,
        Network,
        Point,
        Problem,
        Relaxation,
        Settings,
        Statistics,
        Tracker,
        conditional_cap,
        inequality,
        unlifted,
    )

__all__ = [
    "Context",
    "Cut",
    "CutFamily",
    "Lifting",
    "LiftingRule",
    "Method",
    "Network",
    "Point",
    "Problem",
    "Relaxation",
    "Settings",
    "Statistics",
    "Tracker",
    "conditional_cap",
    "inequality",
    "unlifted",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'stopray.plugins' has no attribute {name!r}")
    return getattr(import_module("stopray.plugins.protocols"), name)


def __dir__() -> list[str]:
    return __all__
