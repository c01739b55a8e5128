"""The schedule's constants. They decide how long a solve takes, and never what it proves."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The gap is the master's lead over the cutoff, and a constant named after it is a share of
    the cutoff. Pricing is dear where a cheap pass needs more than `many_labels`."""

    # Before the tree. Each share is of the time left.
    runs: int = 3  # of the heuristic; the master leads it to better routes sooner than more do
    routes_share: float = 0.3  # for those runs
    crowd: int = 8  # so many customers at about one address are first solved as one
    crowd_width: float = 0.005  # a round trip within it, as a share of the time budget
    crowds_share: float = 0.7  # for that solve
    few_arcs: int = 15_000  # up to here the first bound is the two-index LP's, else the coarse one
    long_route: int = 40  # so many customers on a route also call for the coarse one
    flow_share: float = 0.2  # for the first
    coarse_share: float = 0.8  # for the second
    coarse_rounds: int = 14  # of its search for multipliers

    # Column generation.
    first_columns: int = 500  # that a master starts from; more spare passes, and slow it
    most_columns: int = 1200  # beyond this it drops the worse half
    smoothing: float = 0.5  # how far the duals are pulled towards the best so far
    smoothing_step: float = 0.3  # how much that falls after a pass that finds no column
    tolerance: float = 0.2  # generation ends when the bound is within this share of the gap
    least_dear_gap: float = 0.0007  # but where pricing is dear, this is always near enough
    most_open_gap: float = 0.002  # and more than this never is
    centrings: int = 30  # passes at central duals, to close a node whose exact passes are dear
    some_labels: int = 3000  # in a cheap pass; with more, exact passes use a narrow window
    many_labels: int = 30_000  # in a cheap pass; with more, exact passes are put off

    # An exact pass in case the time runs out. It is due once the time since the last one is
    # this multiple of the time left.
    first_bound_due: float = 2.0  # until the cheap passes first converge
    bound_due: float = 0.3  # from then on
    cheap_cost: float = 4  # a cheap pass is taken to cost at least so many of the roughest
    exact_cost: float = 25  # with time for fewer cheap passes, it counts every route as certain

    # Rounding.
    is_polished: bool = True  # whether the heuristic goes on from the rounded routes
    packed_every: int = 3  # so many rounds, it packs its routes with the master's
    first_spell: float = 5.0  # seconds until its first fresh run; later ones as the time doubles
    spell: float = 0.04  # such a run's share of the time so far

    # Cuts and memory. More of either closes the gap in fewer rounds, and multiplies the labels.
    neighbours: int = 4  # that remember a customer at first
    near_basis: float = 1.0  # columns this near the best reduced profit lose their cycles too
    cuts: int = 50  # in a round; fewer where pricing is dear
    cuts_a_customer: int = 4  # in a round
    too_many_labels: int = 3_000_000  # in an exact pass; with more, no cut is added
    brisk: float = 0.2  # a round that closes this share of the gap adds no cut
    many_cycles: float = 0.3  # while this share of the fleet drives cycles
    stalled: float = 0.06  # a round that closes less than this share of the gap has stalled
    most_stalls: int = 3  # after so many, the node is split

    # Fixing arcs and listing routes.
    fixing_gap: float = 0.025  # arcs are fixed under this gap; a smaller one where pricing is dear
    fixing_cost: float = 20  # the exact passes that it may cost
    fixing_again: float = 0.7  # it is repeated when the gap has shrunk to this share
    listing_gap: float = 0.015  # routes are listed under this gap
    listing_again: float = 0.85  # after a vain listing, when the gap has shrunk to this share
    most_listed: int = 6_000_000  # partial routes, of about 100 bytes each
    listed_a_second: int = 600_000  # of the solve so far, so that a vain listing costs little
    trial: float = 0.6  # share of the gap that is listed first, to see whether the whole may fit
    trial_room: int = 12  # the trial gets this many times less room
    packing: tuple[int, int] = (30, 2_000_000_000)  # rounds of cuts and steps to choose from a list
    trial_packing: tuple[int, int] = (3, 20_000_000)  # the same for a trial

    branches_tried: int = 8  # customers, and as many edges, in strong branching
