"""`stopray.solve`, which reads the files that the methods themselves never do."""

import os
from collections.abc import Callable
from typing import Any

from stopray.errors import InputError
from stopray.methods.result import Progress, Result
from stopray.methods.settings import Settings
from stopray.plugins.reading import read_plugins
from stopray.problem.catalogue import find_instance
from stopray.problem.instance import Instance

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
    **overrides: Any,
) -> Result:
    """Solve an instance, and check the answer against it before returning.

    Any setting may be given by keyword, as in `solve("chao:p2.2.k", alpha=0.9)`, and plug-ins by
    their files, as in `plugins={"method.mine": "mine.py"}`. `on_progress` hears of better routes
    and bounds as they are found, and `log` receives the solver's log as text.
    """
    from stopray.methods.solve import solve as solve_with_plugins_read

    if "plugins" in overrides:
        overrides["plugins"] = read_plugins(overrides["plugins"] or {})
    return solve_with_plugins_read(
        as_instance(instance), settings, on_progress=on_progress, log=log, **overrides
    )
