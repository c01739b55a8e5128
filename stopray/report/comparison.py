"""Is the difference between two configurations real?"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from stopray.errors import InputError
from stopray.problem.arrays import Floats
from stopray.problem.check import OPTIMALITY_GAP
from stopray.report.loss import losses
from stopray.report.selection import RUNS, Selection, Where, label, narrow, note, select
from stopray.report.summary import SHIFT, penalised_time
from stopray.results.design import CONFIGURATION

_TIME_MARGIN = np.log(1.1)  # a smaller difference in shifted time is a tie
_GAP_MARGIN = 0.01  # percentage points
_RESAMPLES = 10_000


def pair(selection: Selection, first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """One row for each instance, with both sides' share solved, log shifted time, gap and loss.

    Cells are matched on every setting of which the sides share a value, such as the seed, and then
    averaged: runs on one instance are not independent evidence.
    """
    within = [name for name in selection.varying if first[name].isin(second[name]).any()]
    for name in (n for n in selection.varying if n not in (*within, *selection.by, CONFIGURATION)):
        note(f"the two also differ in {name}")
    sides = []
    for cells in (first, second):
        done = cells[cells.status != "pending"]
        facts = {
            "solved": (done.status == "optimal").astype(float),
            "time": np.log(penalised_time(done) + SHIFT),
            "gap": done.gap.fillna(100).clip(upper=100),
            "loss": losses(selection.dataset, done).loss,
        }
        sides.append(done[["instance", *within]].assign(**facts))
    pairs = sides[0].merge(sides[1], on=["instance", *within], suffixes=("_a", "_b"))
    if pairs.empty:
        raise InputError("no instance has been run under both configurations")
    if lone := len(set(first.instance).union(second.instance)) - pairs.instance.nunique():
        note(f"{lone} instances are left out: they have not been run under both")
    return pairs.drop(columns=within).groupby("instance", sort=False).mean()


def compare(
    dataset: xr.Dataset,
    first: Mapping[str, Any],
    second: Mapping[str, Any],
    where: Where = None,
    *,
    on: Literal["time", "objective"] = "time",
) -> pd.DataFrame:
    """One row on how the first configuration fares against the second, over the instances.

    It wins an instance by solving it more often, else by a time 10% shorter, else, where neither
    solved it, by a smaller gap. Ratio is the geometric mean of its shifted time over the other's,
    Low to High the 95% bootstrap interval, and p that of the two-sided Wilcoxon signed-rank test.

    On the objective it wins by better routes, and Lead stands for Ratio: its mean lead, in percent
    of the best known.
    """
    if on not in ("time", "objective"):
        raise InputError(f"a comparison is on time or on objective, not on {on!r}")
    everything = select(dataset, [*first, *second], where)
    sides = [narrow(everything.cells, side) for side in (first, second)]
    if len(sides[0].index.intersection(sides[1].index)):
        raise InputError("the two configurations share cells; give each its own value of a setting")
    selection = Selection(dataset, pd.concat(sides), everything.by)
    selection.announce(besides=RUNS)
    for name in (name for name in RUNS if name in selection.pooled):
        note(f"each instance counts once, averaged over {selection.cells[name].nunique()} {name}s")
    pairs = pair(selection, *sides)

    differences, verdict = _on_time(pairs) if on == "time" else _on_objective(pairs)
    generator = np.random.default_rng(0)
    means = [generator.choice(differences, len(pairs)).mean() for _ in range(_RESAMPLES)]
    interval = np.percentile(means, [2.5, 97.5]) if len(pairs) > 1 else [np.nan, np.nan]
    figures = np.array([differences.mean(), *interval])
    names = ("Ratio" if on == "time" else "Lead", "Low", "High")
    row = {
        "first": label(first),
        "second": label(second),
        "Instances": len(pairs),
        "Wins": int((verdict > 0).sum()),
        "Losses": int((verdict < 0).sum()),
        "Ties": int((verdict == 0).sum()),
        **dict(zip(names, np.exp(figures) if on == "time" else figures, strict=True)),
        "p": stats.wilcoxon(differences[differences != 0]).pvalue if differences.any() else 1.0,
    }
    return pd.DataFrame([row])


def _on_time(pairs: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each instance's log ratio, and the sign of its verdict."""
    ratios = (pairs.time_a - pairs.time_b).to_numpy()
    lead = np.sign(pairs.solved_a - pairs.solved_b).to_numpy()
    by_time = -np.sign(ratios) * (np.abs(ratios) > _TIME_MARGIN)
    gaps = (pairs.gap_b - pairs.gap_a).to_numpy()
    by_gap = np.sign(gaps) * (np.abs(gaps) > _GAP_MARGIN)
    return ratios, np.where(lead != 0, lead, np.where(pairs.solved_a > 0, by_time, by_gap))


def _on_objective(pairs: pd.DataFrame) -> tuple[Floats, Floats]:
    leads = (pairs.loss_b - pairs.loss_a).to_numpy()
    leads = np.where(np.abs(leads) > 100 * OPTIMALITY_GAP, leads, 0.0)
    return leads, np.sign(leads)
