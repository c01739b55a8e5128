"""Column generation at one node, with smoothed duals and cheap passes first."""

import os
from typing import NamedTuple

import numpy as np

from stopray.methods.heuristic.paths import recourses
from stopray.methods.jit import alarm
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.graph import Prices
from stopray.methods.pricing.master import Master
from stopray.methods.pricing.pricer import EFFORTS, Pricer

_SMOOTHING = float(os.environ.get("SM", 0.8))
_IMPROVING = 1e-6  # the least reduced profit of a new column, in the network's units
_MOST_COLUMNS = int(os.environ.get("MC", 1200))
_CLOSE_ENOUGH = float(os.environ.get("CE", 0.1))  # of the gap: no pass is spent on less, where it cannot close the node
STAT = {}

class Pass(NamedTuple):
    """An exact pass, whose labels the pricer still holds."""

    prices: Prices
    best_route: float
    bound: float
    seconds: float


def generate_columns(master: Master, pricer: Pricer, goal: Goal, exactly: bool, patience: float) -> Pass | None:
    """Solve the master over all routes; unless `exactly`, over those that cheap passes find.

    Returns the last pass if it was exact. None means that it was not, or could not finish.
    """
    level, smoothing = 0, _SMOOTHING
    import time
    if master.centre is None:
        master.centre = np.zeros(len(master.duals))
        master.centre[1 : master.n] = master.network.alone[1:]
    is_solved = False
    while goal.remaining > 0:
        t=time.perf_counter()
        if not is_solved and not master.solve(goal.remaining):
            return None
        s=STAT.setdefault('lp',[0,0]); s[0]+=1; s[1]+=time.perf_counter()-t
        is_exact = level == len(EFFORTS) - 1
        enough = _tolerance(master, goal)
        estimate = master.bound(master.centre, master.best_known(master.centre))
        pull = smoothing if estimate - master.objective > enough else 0.0
        duals = pull * master.centre + (1 - pull) * master.duals
        prices, started = master.prices(duals), goal.remaining
        known = master.best_known(duals)
        floor = max(0.0, min(known, duals[0] if pull else np.inf)) + _IMPROVING
        with alarm(min(goal.remaining, patience)) as stop:
            found = pricer.price(prices, master.arcs, EFFORTS[level], floor, stop)
        s=STAT.setdefault(level,[0,0,0]); s[0]+=1; s[1]+=started-goal.remaining; s[2]=pricer.labels
        if found is None:
            return None
        paths, values = found
        best_route = values.max(initial=floor)
        bound = master.bound(duals, best_route)
        if master.bound(duals, max(best_route, known)) < estimate or not pull:
            master.centre = duals
        improving = recourses(master.network, paths) - master.columns(paths) @ master.duals
        new = paths[improving > _IMPROVING / 2]
        is_settled = master.bound(duals, max(best_route, known)) - master.objective <= enough or not (pull or len(new))
        if is_exact:
            goal.bound_node(bound)
            if is_settled or goal.is_node_closed:
                return Pass(prices, best_route, bound, started - goal.remaining)

        is_solved = not len(new)
        if len(new):
            if len(master.values) > _MOST_COLUMNS:
                master.prune(_MOST_COLUMNS // 2)
            master.add(new)
        if is_settled:
            level, smoothing = level + 1, _SMOOTHING if level + 2 < len(EFFORTS) else 0.0
            if level == len(EFFORTS) - 1 and not exactly:
                master.solve(goal.remaining)
                return None
        elif not len(new):
            smoothing = max(0.0, smoothing - 0.3)
        else:
            level, smoothing = (0 if is_exact or os.environ.get("L0") else level), _SMOOTHING
    return None


def _tolerance(master: Master, goal: Goal) -> float:
    """How far the bound may stay above the master's objective."""
    gap = master.objective - goal.cutoff
    if gap < 0:
        return min(-gap, 0.002 * goal.cutoff)
    return min(_CLOSE_ENOUGH * gap, 0.002 * goal.cutoff) if master.is_fractional else 0.0
