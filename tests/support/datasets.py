"""Datasets whose every figure is set by hand."""

from dataclasses import replace

from stopray import Settings
from stopray.results.dataset import build_dataset
from tests.support.problems import on_a_line

PAIR = on_a_line([0, 4, -4, 0], [10, 20], 2, 12)
ON_TIME = 0.9772498680518208
"""The reliability of either of its one-customer routes."""


def dataset_of(axes, names, rows, instance=PAIR, **fixed):
    axes = {"cut_family": ["customer"], "lifting": ["sedrakyan"], "alpha": [0.95]} | axes
    fixed = {k: v for k, v in (Settings(time_limit=15).flat() | fixed).items() if k not in axes}
    instances = [replace(instance, name=name) for name in names]
    keyed = [row and {"key": str(number), **row} for number, row in enumerate(rows)]
    return build_dataset(axes, fixed, instances, keyed, {"name": "by hand", "spec": ""})


def solved(runtime, objective=100, **more):
    return {
        "status": "optimal",
        "runtime": runtime,
        "objective": objective,
        "bound": objective,
        "gap": 0,
        **more,
    }


def unsolved(gap, **more):
    return {
        "status": "time_limit",
        "runtime": 15.5,
        "objective": 100,
        "bound": 100 + gap,
        "gap": gap,
        **more,
    }


def two_liftings():
    """Sedrakyan solves a and b. With none, a is solved, b is not, c failed and d is pending."""
    rows = [
        solved(
            1,
            nodes=10,
            cuts=1,
            bounds_time=1,
            profit_bound=110,
            customer_bound=5,
            customers_served=4,
        ),
        solved(
            3,
            0,
            nodes=0,
            cuts=2,
            bounds_time=1,
            profit_bound=9,
            customer_bound=1,
            customers_served=0,
        ),
        unsolved(
            4,
            nodes=100,
            cuts=3,
            bounds_time=2,
            profit_bound=150,
            customer_bound=9,
            customers_served=3,
        ),
        unsolved(10, nodes=290, cuts=6, bounds_time=4),
        solved(7, nodes=40),
        unsolved(20, nodes=60),
        {"status": "failed", "runtime": 2, "objective": 90, "gap": 50, "error": "crashed"},
        None,
    ]
    return dataset_of({"lifting": ["sedrakyan", "none"]}, "abcd", rows)
