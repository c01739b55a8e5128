"""Is the difference between two configurations real?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from stopray.errors import InputError
from stopray.report.selection import Selection, Where, label, narrow, note, select
from stopray.report.summary import SHIFT, penalised_time

_TIME_MARGIN = np.log(1.1)  # a smaller difference in shifted time is a tie
_GAP_MARGIN = 0.01  # percentage points
_RESAMPLES = 10_000


def pair(selection: Selection, first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """One row for each instance, with both sides' share solved, log shifted time and gap.

    Cells are matched on every setting that varies within the sides, such as the seed, and then
    averaged: runs on one instance are not independent evidence.
    """
    within = [
        name for name in selection.varying if max(first[name].nunique(), second[name].nunique()) > 1
    ]
    sides = []
    for cells in (first, second):
        done = cells[cells.status != "pending"]
        facts = {
            "solved": (done.status == "optimal").astype(float),
            "time": np.log(penalised_time(done) + SHIFT),
            "gap": done.gap.fillna(100).clip(upper=100),
        }
        sides.append(done[["instance", *within]].assign(**facts))
    pairs = sides[0].merge(sides[1], on=["instance", *within], suffixes=("_a", "_b"))
    if pairs.empty:
        raise InputError("no instance has been run under both configurations")
    return pairs.drop(columns=within).groupby("instance", sort=False).mean()


def compare(
    dataset: xr.Dataset, first: Mapping[str, Any], second: Mapping[str, Any], where: Where = None
) -> pd.DataFrame:
    """One row on how the first configuration fares against the second, over the instances.

    It wins an instance by solving it more often, else by a time 10% shorter, else, where neither
    solved it, by a smaller gap. Ratio is the geometric mean of its shifted time over the other's,
    Low to High the 95% bootstrap interval, and p that of the two-sided Wilcoxon signed-rank test.
    """
    everything = select(dataset, [*first, *second], where)
    sides = [narrow(everything.cells, side) for side in (first, second)]
    if len(sides[0].index.intersection(sides[1].index)):
        raise InputError("the two configurations share cells; give each its own value of a setting")
    selection = Selection(dataset, pd.concat(sides), everything.by)
    selection.announce(besides=["seed"])
    if "seed" in selection.pooled:
        note(f"each instance counts once, averaged over {selection.cells.seed.nunique()} seeds")
    pairs = pair(selection, *sides)

    ratios = (pairs.time_a - pairs.time_b).to_numpy()
    lead = np.sign(pairs.solved_a - pairs.solved_b).to_numpy()
    by_time = -np.sign(ratios) * (np.abs(ratios) > _TIME_MARGIN)
    gaps = (pairs.gap_b - pairs.gap_a).to_numpy()
    by_gap = np.sign(gaps) * (np.abs(gaps) > _GAP_MARGIN)
    verdict = np.where(lead != 0, lead, np.where(pairs.solved_a > 0, by_time, by_gap))
    generator = np.random.default_rng(0)
    means = [generator.choice(ratios, len(ratios)).mean() for _ in range(_RESAMPLES)]
    low, high = np.exp(np.percentile(means, [2.5, 97.5])) if len(ratios) > 1 else (np.nan, np.nan)
    row = {
        "first": label(first),
        "second": label(second),
        "Instances": len(pairs),
        "Wins": int((verdict > 0).sum()),
        "Losses": int((verdict < 0).sum()),
        "Ties": int((verdict == 0).sum()),
        "Ratio": np.exp(ratios.mean()),
        "Low": low,
        "High": high,
        "p": stats.wilcoxon(ratios[ratios != 0]).pvalue if ratios.any() else 1.0,
    }
    return pd.DataFrame([row])
