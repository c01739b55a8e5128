"""Telling when cells stopped for anything but time, which their status does not show."""

import pandas as pd

_EARLY = 0.9  # of the time limit

_CAUSES = {
    "memory": "ran out of the memory that they may take. With a higher memory_limit they count as"
    " stale, and `--rerun stale` solves them again",
    "size": "have the heuristic's routes, as their model is too large for the memory or the time",
    "work": "reached their work_limit",
    "nodes": "reached the solver's limit on nodes",
    "gap": "reached the gap that the solver was given",
    "solver": "were ended by the solver or the method itself; their logs say why",
    "unknown": "ended well before their time limit, under a release that did not record why",
}


def other_stops(cells: pd.DataFrame) -> pd.Series:
    """For each cell: what stopped it, unless that was time or nothing."""
    stops = cells.get("stopped_by", pd.Series("", cells.index)).fillna("")
    if "time_limit" in cells and "runtime" in cells:
        is_early = (cells.status == "time_limit") & (cells.runtime < _EARLY * cells.time_limit)
        stops = stops.mask(is_early & (stops == ""), "unknown")
    return stops.where(stops.isin(list(_CAUSES)))


def stop_warnings(cells: pd.DataFrame) -> list[str]:
    return [
        f"{count} of {len(cells)} cells were not stopped by time"
        f"{f', but by {stop}' * (stop != 'unknown')}: they {_CAUSES[str(stop)]}"
        for stop, count in other_stops(cells).value_counts().items()
    ]
