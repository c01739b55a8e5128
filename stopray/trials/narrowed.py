"""Making an ILM lean on envelope cuts and fixing, which a small instance would seldom need."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from unittest.mock import patch

from stopray.methods.tracker import Tracker
from stopray.problem.arrays import Route


@contextmanager
def narrowed(start_under: float) -> Iterator[None]:
    """No step is skipped as too small to pay, and the warm start is worth less than this."""
    from stopray.methods.heuristic.method import Heuristic

    search, offer = Heuristic.search, Tracker.offer

    def offer_less(tracker: Tracker, routes: Iterable[Route]) -> bool:
        """Better routes give way to the best that lack one of their customers."""
        problem, given = tracker.problem, [list(route) for route in routes if len(route)]
        served = [k for route in given for k in route]
        for out in [0, *served]:
            rest = [r for route in given if (r := [k for k in route if k != out])]
            if all(map(problem.is_feasible, rest)) and problem.objective(rest) < start_under:
                offer(tracker, rest)
        return False

    def search_badly(*arguments: object, **named: object) -> object:
        with patch.object(Tracker, "offer", offer_less):
            return search(*arguments, **named)  # type: ignore[arg-type]

    constants = {"_FEW_ARCS": 0, "_SMALL_GAP": -1.0}
    with (
        patch.multiple("stopray.methods.lshaped.narrowing", **constants),  # type: ignore[call-overload]
        patch.object(Heuristic, "search", search_badly),
    ):
        yield
