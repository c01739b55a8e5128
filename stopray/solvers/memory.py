"""How much memory the solvers may take."""

_USUAL, _BESIDES = 2048.0, 400.0  # MiB of a whole solve; and of all in it but the solver
_LEAST_SHARE = 0.35  # of a small limit


def room_within(memory_limit: float | None) -> float:
    """As a multiple of the solvers' usual caps, which keep a solve under 2 GB."""
    limit = memory_limit or _USUAL
    return max(limit - _BESIDES, _LEAST_SHARE * limit) / (_USUAL - _BESIDES)
