"""The names that settings may take, each with the module that implements it.

Modules are named here and imported on use, so that reading a spec loads no compiled code.
"""

METHODS = {
    "2ilm": "stopray.methods.lshaped.two_index",
    "3ilm": "stopray.methods.lshaped.three_index",
    "bp": "stopray.methods.pricing.method",
    "heuristic": "stopray.methods.heuristic.method",
}

_SEARCH = "stopray.methods.heuristic.method:warm_up"
_PACKING = "stopray.methods.packing.compilation:warm_up"
_SEPARATORS = "stopray.methods.lshaped.compilation:warm_up_separators"
_PRICING = "stopray.methods.pricing.method:warm_up"

WARM_UP_PARTS = {
    _PRICING: ("bp",),
    _SEARCH: tuple(METHODS),
    _SEPARATORS: ("2ilm", "3ilm"),
    _PACKING: tuple(METHODS),
}
"""Functions that compile kernels side by side, the longest first, and the methods that they serve.
What they leave out, a method's own `warm_up` compiles."""

CUT_FAMILIES = {
    "solution": "stopray.methods.lshaped.families.solution",
    "route": "stopray.methods.lshaped.families.route",
    "customer": "stopray.methods.lshaped.families.customer",
}

LIFTINGS = {
    "sedrakyan": "stopray.methods.lshaped.liftings.sedrakyan",
    "time_budget": "stopray.methods.lshaped.liftings.time_budget",
    "none": "stopray.methods.lshaped.liftings.none",
    "secant": "stopray.methods.lshaped.liftings.secant",
}

KINDS = {"method": METHODS, "cut_family": CUT_FAMILIES, "lifting": LIFTINGS}
"""The settings that name a module, which may also be a plug-in."""

FUNCTIONS = {
    "method": ("run",),
    "cut_family": ("count_variables", "inequalities", "separate", "true_values"),
    "lifting": ("lift",),
}
"""What a module of each kind has. `warm_up` is optional."""
