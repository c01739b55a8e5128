"""Random instances, and the `demo` set made of them."""

import random
from dataclasses import replace

from stopray.problem import validation
from stopray.problem.instance import Instance

_SIDE = 20.0
_DEMO = ((9, 2, 26), (10, 3, 22), (11, 2, 30), (12, 3, 26), (13, 2, 32), (14, 2, 28))


def generate(n_nodes: int, n_vehicles: int, time_budget: float, seed: int, name: str) -> Instance:
    """Customers spread evenly over a 20 by 20 square, with profits from 1 to 30, and the depots
    near its middle. A seed gives the same instance on any machine."""
    draw = random.Random(seed).random
    customers = range(validation.node_count(n_nodes) - 2)
    places = [(round(_SIDE * draw(), 1), round(_SIDE * draw(), 1)) for _ in customers]
    profits = [1 + int(30 * draw()) for _ in customers]
    return Instance.from_arrays(
        [0, *profits, 0],
        n_vehicles,
        time_budget,
        coordinates=[(8, 10), *places, (12, 10)],
        name=name,
    )


def demo_instances() -> list[Instance]:
    return [
        replace(generate(*shape, seed=number, name=f"demo{number}"), group="demo")
        for number, shape in enumerate(_DEMO, 1)
    ]
