"""Which solver takes a model."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

from stopray.errors import ModelTooLargeError
from stopray.solvers import gurobi, scip
from stopray.solvers.licence import gurobi_environment
from stopray.solvers.mip import Model, Options, Report, Search

BranchAndCut = Callable[[Model, Search, bool, float], Report]
"""Its last arguments say whether this is a second try, and how much work the first took."""


def can_hold(name: str, columns: int, has: Callable[[float], bool], room: float) -> bool:
    return (scip if name == "scip" else gurobi).CAPACITY.holds(columns, has, room)


@contextmanager
def open_solver(name: str, options: Mapping[str, Options]) -> Iterator[BranchAndCut]:
    """Take the licence seat now, so that a licence fault shows before any work is done.

    `auto` turns to SCIP only when the licence refuses the model for its size.
    """
    with ExitStack() as seat:
        environment = None if name == "scip" else seat.enter_context(gurobi_environment())

        def branch_and_cut(
            model: Model, search: Search, is_second_try: bool, work: float
        ) -> Report:
            nonlocal environment
            chosen = {
                k: v._replace(is_second_try=is_second_try, work_limit=max(v.work_limit - work, 0))
                for k, v in options.items()
            }
            if environment is not None:
                try:
                    return gurobi.branch_and_cut(environment, model, search, chosen["gurobi"])
                except ModelTooLargeError:
                    if name != "auto":
                        raise
                    environment = None
                    seat.close()
            if not can_hold("scip", len(model.upper), search.has, options["scip"].room):
                return Report("scip", was_built=False)
            return scip.branch_and_cut(model, search, chosen["scip"])

        yield branch_and_cut
