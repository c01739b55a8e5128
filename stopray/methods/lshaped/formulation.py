"""What the two formulations share."""

import re
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from stopray.methods.flow import Lifting
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.inequality import inequality
from stopray.methods.network import Network
from stopray.problem.arrays import Floats, Ints, Route
from stopray.solvers.mip import Model

_RECOURSE = {"solution": "theta", "route": "omega", "customer": "lambda"}


class Formulation(Protocol):
    model: Model
    holds_chance_constraints: bool

    def __init__(self, context: Context, lifting: Lifting) -> None: ...

    @staticmethod
    def columns_an_arc(network: Network) -> int: ...

    @classmethod
    def for_reading(cls, context: Context, lifting: Lifting) -> Model:
        """In the paper's variables, with the objective in the instance's units."""

    def complete(self, routes: Sequence[Route]) -> Floats:
        """The values, in a solution, of the variables that follow the context's columns."""


def base_model(context: Context) -> tuple[Model, Ints, Ints]:
    """The context's columns and the valid inequalities on them; and the columns of x and y."""
    model, layout, customers = Model(), context.layout, context.network.customers + 1
    arcs, upper = ("x", layout.tails + 1, layout.heads + 1), context.upper()
    x = model.add_variables(upper[: len(layout.tails)], binary=True, name=arcs)
    y = model.add_variables(upper[context.visits], binary=True, priority=1, name=("y", customers))
    letter = _RECOURSE.get(context.settings.cut_family, "recourse")
    name = (letter, customers) if letter in ("omega", "lambda") else (letter,)
    model.add_variables(upper[context.recourse], profit=1.0, name=name)
    model.add_cuts([inequality("", (y, 1.0), upper=context.bounds.customers)], ("most_customers",))
    model.add_cuts(context.family.inequalities(context), ("recourse_cap",))
    if (required := layout.is_required[y]).any():
        each, name = np.arange(required.sum()), ("required", customers[required])
        model.add_rows([(each, y[required], -1.0)], "<=", -np.ones(len(each)), name)
    for kind in sorted({cut.kind for cut in context.root_cuts}):
        word = re.sub(r"\W", "_", kind, flags=re.ASCII)
        model.add_cuts([cut for cut in context.root_cuts if cut.kind == kind], (f"cut_{word}",))
    return model, x, y
