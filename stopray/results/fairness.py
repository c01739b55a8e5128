"""Reasons to distrust a comparison of the timings in a dataset."""

import xarray as xr

from stopray.methods.registry import KINDS
from stopray.methods.result import COMPUTE_SERVER
from stopray.results.cells import FINISHED, cell_table

_LEAST_CPU_SHARE = 0.9
_LONG_ENOUGH = 1.0  # seconds; in a shorter solve one hiccup is a large share


def timing_warnings(dataset: xr.Dataset) -> list[str]:
    names = ["status", "key", "runtime", "cpu_time", "cpu_model", "code_fingerprint", "solver_used"]
    cells = cell_table(dataset, *names, "solver_version", "compute_server")
    cells = cells[cells.status.isin(FINISHED)].drop_duplicates("key")
    solved = cells[cells.solver_used != ""]
    solvers = solved.solver_used + " " + solved.solver_version
    mixtures = [("CPU models", cells.cpu_model)]
    alike = cells.code_fingerprint.groupby([cells[name] for name in (*KINDS, "solver_used")])
    mixtures += [("versions of the code", part) for _, part in alike if part.nunique() > 1][:1]
    mixtures += [("solvers", part) for _, part in solvers.groupby([solved.method, solved.solver])]
    warnings = [
        f"the dataset mixes {what}: "
        + ", ".join(f"{value} ({count} cells)" for value, count in values.value_counts().items())
        for what, values in mixtures
        if values.nunique() > 1
    ]
    long = cells[cells.runtime >= _LONG_ENOUGH]
    if starved := int((long.cpu_time < _LEAST_CPU_SHARE * long.runtime).sum()):
        warnings.append(
            f"in {starved} cells CPU time is under {_LEAST_CPU_SHARE:.0%} of wall time;"
            " something else was using the core"
        )
    if "compute_server" in cells and (remote := int(cells.compute_server.sum())):
        warnings.append(f"in {remote} cells {COMPUTE_SERVER}")
    return warnings
