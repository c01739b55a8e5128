"""What `stopray.plugins` offers: the three protocols, and the names that they use."""

from typing import TYPE_CHECKING, Protocol

from stopray.methods.flow import Lifting, unlifted
from stopray.methods.lshaped.bounds import LiftingRule
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.context import Family as CutFamily
from stopray.methods.lshaped.inequality import conditional_cap, inequality
from stopray.methods.lshaped.point import Point
from stopray.methods.lshaped.relaxation import Relaxation
from stopray.methods.network import Network
from stopray.methods.settings import Settings
from stopray.methods.statistics import Statistics
from stopray.methods.tracker import Tracker
from stopray.problem.problem import Problem
from stopray.solvers.mip import Cut


class Method(Protocol):
    """A module that solves. Like the other two, it may have a `warm_up()`, which is not timed."""

    def run(self, problem: Problem, settings: Settings, tracker: Tracker) -> Statistics | None:
        """Hand routes to `tracker.offer` and proven bounds to `tracker.tighten`, and return before
        `tracker.remaining` runs out. Each number returned becomes a variable of the dataset."""


if TYPE_CHECKING:
    from stopray.methods.heuristic import method as heuristic
    from stopray.methods.lshaped import three_index, two_index
    from stopray.methods.lshaped.families import customer, route, solution
    from stopray.methods.lshaped.liftings import none, secant, sedrakyan, time_budget
    from stopray.methods.pricing import method as pricing

    _METHODS: list[Method] = [two_index, three_index, pricing, heuristic]
    _FAMILIES: list[CutFamily] = [solution, route, customer]
    _LIFTINGS: list[LiftingRule] = [sedrakyan, time_budget, none, secant]
