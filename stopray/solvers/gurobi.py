"""Branch-and-cut in Gurobi."""

import time

import gurobipy
import numpy as np
from gurobipy import GRB

from stopray.problem.arrays import Floats
from stopray.solvers.licence import gurobi_errors, is_remote
from stopray.solvers.mip import RELATIVE_GAP, Capacity, Cut, Model, Options, Report, Search
from stopray.solvers.parameters import SAFEGUARDS

CAPACITY = Capacity(columns=800_000, columns_a_second=200_000)

_DEFAULTS = {
    "MIPGap": RELATIVE_GAP,
    "MIPGapAbs": 0.0,
    "IntFeasTol": 1e-8,
    "PreCrush": 1,
}
_MEMORY = 1.2  # GB
_CAREFUL = {"NumericFocus": 3, "Presolve": 0, "FeasibilityTol": 1e-9}
_LIMITS = {
    GRB.TIME_LIMIT: "time",
    GRB.MEM_LIMIT: "memory",
    GRB.WORK_LIMIT: "work",
    GRB.NODE_LIMIT: "nodes",
    GRB.ITERATION_LIMIT: "solver",
    GRB.SOLUTION_LIMIT: "solver",
    GRB.USER_OBJ_LIMIT: "solver",
}
_BOUND_EVERY = 50  # nodes


class _Callback:
    """Gurobi swallows a callback's exception and goes on, so this keeps it and stops the solve."""

    def __init__(
        self, variables: list[gurobipy.Var], search: Search, options: Options, report: Report
    ) -> None:
        self._variables, self._watched = variables, variables[: search.watched]
        self._search, self._log, self._report = search, options.log, report
        parameters = _DEFAULTS | dict(options.parameters)
        self._gaps = float(parameters["MIPGap"]), float(parameters["MIPGapAbs"])
        self.error: BaseException | None = None
        self._is_at_root = True

    @property
    def has_own_gap(self) -> bool:
        return self._gaps[0] > RELATIVE_GAP or self._gaps[1] > 0

    def __call__(self, model: gurobipy.Model, where: int) -> None:
        if self.error:
            return
        started = time.perf_counter()
        try:
            if where == GRB.Callback.MIPSOL:
                values = np.array(model.cbGetSolution(self._watched))
                for cut in self._search.at_integer(values):
                    self._add(model, cut)
            elif where == GRB.Callback.MIPNODE:
                self._at_node(model)
            elif where == GRB.Callback.MESSAGE and self._log:
                self._log(model.cbGet(GRB.Callback.MSG_STRING))
        except BaseException as error:
            self.error = error
            model.terminate()
        self._report.callback_time += time.perf_counter() - started

    def pass_bound(self, bound: float, best: float) -> None:
        """Nodes within Gurobi's gap of the best solution are dropped, also from its bound."""
        if abs(bound) < GRB.INFINITY:
            relative, absolute = self._gaps
            self._search.on_bound(max(bound, best * (1 + relative), best + absolute))

    def _at_node(self, model: gurobipy.Model) -> None:
        search, nodes = self._search, int(model.cbGet(GRB.Callback.MIPNODE_NODCNT))
        if self._is_at_root or nodes % _BOUND_EVERY == 0:
            best = model.cbGet(GRB.Callback.MIPNODE_OBJBST)
            self.pass_bound(model.cbGet(GRB.Callback.MIPNODE_OBJBND), best)
        if self._is_at_root and nodes:
            self._is_at_root = False
            search.on_root_end()
        if (solution := search.suggestion()) is not None:
            model.cbSetSolution(self._variables, solution.tolist())
        if search.wants_fraction(nodes) and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
            for cut in search.at_fraction(np.array(model.cbGetNodeRel(self._watched))):
                self._add(model, cut)

    def _add(self, model: gurobipy.Model, cut: Cut) -> None:
        """As a lazy constraint even at a fractional point: Gurobi soon forgets a user cut."""
        self._report.cuts[cut.kind] += 1
        variables = [self._variables[column] for column in cut.columns.tolist()]
        model.cbLazy(
            gurobipy.LinExpr(cut.coefficients.tolist(), variables), GRB.LESS_EQUAL, cut.upper
        )


def _uneven(profit: Floats) -> Floats:
    """Where the first rows hold only round numbers, Gurobi takes the objective to move in whole
    steps, though lazy cuts are to come, and drops nodes that are less than a step better. Profits
    raised by uneven billionths prevent that, and keep its bound valid."""
    return profit * (1 + 1e-9 * np.sqrt(np.cumsum(profit != 0) + 1))


def _load(mip: gurobipy.Model, model: Model) -> list[gurobipy.Var]:
    kinds = np.where(model.is_binary, GRB.BINARY, GRB.CONTINUOUS)
    variables = mip.addMVar(len(kinds), ub=model.upper, obj=_uneven(model.profit), vtype=kinds)
    variables.setAttr("BranchPriority", model.priority)
    matrix, right, is_equation = model.rows()
    mip.addMConstr(matrix, variables, np.where(is_equation, GRB.EQUAL, GRB.LESS_EQUAL), right)
    for columns, weights, radius in model.cones:
        squared = variables[[*columns.tolist(), radius]].tolist()
        cone = gurobipy.QuadExpr()
        cone.addTerms([*weights.tolist(), -1.0], squared, squared)
        mip.addQConstr(cone, GRB.LESS_EQUAL, 0.0)
    mip.ModelSense = GRB.MAXIMIZE
    return variables.tolist()


def branch_and_cut(
    environment: gurobipy.Env, model: Model, search: Search, options: Options
) -> Report:
    report = Report("gurobi", is_remote=is_remote(environment))
    with gurobi_errors(), gurobipy.Model(env=environment) as mip:
        mip.resetParams()  # of a gurobi.env in the current folder
        mip.setParam("OutputFlag", 0)
        variables = _load(mip, model)
        parameters = {
            "LogToConsole": 0,
            "OutputFlag": int(options.log is not None),
            "Seed": options.seed % 2_000_000_000,
            "SoftMemLimit": _MEMORY * options.room,
            **_DEFAULTS,
            **({"Heuristics": 0} if options.has_good_start else {}),
            **({"Cuts": 0} if options.has_strong_cuts else {}),
            **options.parameters,
            **(_CAREFUL if options.is_second_try else {}),
            **SAFEGUARDS["gurobi"],
            "LazyConstraints": 1,
            "Threads": 1,
            "WorkLimit": min(options.work_limit, GRB.INFINITY),
            "TimeLimit": max(search.remaining(), 0.0),
        }
        mip.setAttr("Start", variables, search.incumbent().tolist())
        for name, value in parameters.items():
            mip.setParam(name, value)
        callback = _Callback(variables, search, options, report)
        if gurobipy.gurobi.version()[0] >= 13:  # which can leave out the calls that we ignore
            mip.optimize(
                callback, [GRB.Callback.MIPSOL, GRB.Callback.MIPNODE, GRB.Callback.MESSAGE]
            )
        else:
            mip.optimize(callback)
        if callback.error:
            raise callback.error
        report.work = mip.Work
        if mip.Status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        if mip.Status != GRB.OPTIMAL and mip.Status not in _LIMITS:
            report.trouble = f"Gurobi stopped with status {mip.Status}"
            return report
        best = mip.ObjVal if mip.SolCount else 0.0
        callback.pass_bound(getattr(mip, "ObjBound", GRB.INFINITY), best)
        report.optimum = best if mip.Status == GRB.OPTIMAL else None
        report.nodes = int(mip.NodeCount)
        report.stopped_by = _LIMITS.get(mip.Status, "gap" if callback.has_own_gap else "solver")
        if mip.Status in (GRB.OPTIMAL, GRB.NODE_LIMIT) and report.nodes:
            search.on_root_end()
    return report
