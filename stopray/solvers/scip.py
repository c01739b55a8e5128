"""Branch-and-cut in SCIP, with the lazy cuts in a constraint handler."""

import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT
from pyscipopt.scip import Expr, ExprCons, Term

from stopray.problem.arrays import Floats, Ints
from stopray.solvers.mip import RELATIVE_GAP, Capacity, Cut, Model, Options, Report, Search
from stopray.solvers.parameters import SAFEGUARDS, SCIP_INCOMPLETE_MODEL, Scalar

CAPACITY = Capacity(columns=150_000, columns_a_second=20_000)

_DEFAULTS: dict[str, Scalar] = {
    "limits/gap": RELATIVE_GAP,
    "numerics/feastol": 1e-7,
    "branching/relpscost/maxreliable": 1,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
}
_MEMORY = 1100.0  # MB
_LIMITS = {"timelimit": "time", "memlimit": "memory", "gaplimit": "gap"}
_LIMITS |= dict.fromkeys(("nodelimit", "totalnodelimit", "stallnodelimit"), "nodes")
_CAREFUL: dict[str, Scalar] = {"presolving/maxrounds": 0, "lp/scaling": 2, "numerics/feastol": 1e-8}
_LAST = -9_000_000  # a priority below that of every built-in handler


class _LazyCuts(pyscipopt.Conshdlr):
    """An exception cannot pass through SCIP, so the handler keeps it and stops the solve."""

    def __init__(self, variables: list[Any], search: Search, report: Report) -> None:
        self._variables, self._search, self._report = variables, search, report
        self.error: BaseException | None = None
        self._is_at_root = True

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return self._guarded(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._enforce, SCIP_RESULT.INFEASIBLE)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._enforce, SCIP_RESULT.INFEASIBLE)

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._separate, SCIP_RESULT.DIDNOTRUN)

    def conslock(self, constraint: Any, locktype: Any, positive: int, negative: int) -> None:
        for variable in self._variables[: self._search.watched]:
            if not constraint.isOriginal():
                variable = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(variable, locktype, positive + negative, positive + negative)

    def _guarded(self, step: Callable[[], Any], on_error: Any) -> dict[str, Any]:
        started = time.perf_counter()
        try:
            return {"result": on_error if self.error else step()}
        except BaseException as error:
            self.error = error
            self.model.interruptSolve()
            return {"result": on_error}
        finally:
            self._report.callback_time += time.perf_counter() - started

    def _read(self, solution: Any) -> Floats:
        watched = self._variables[: self._search.watched]
        return np.array([self.model.getSolVal(solution, variable) for variable in watched])

    def _check(self, solution: Any) -> Any:
        cuts = self._search.at_integer(self._read(solution))
        return SCIP_RESULT.INFEASIBLE if cuts else SCIP_RESULT.FEASIBLE

    def _enforce(self) -> Any:
        self._note_root()
        values = self._read(None)
        cuts = self._search.at_integer(values)
        # Cuts that SCIP counts as met, within its tolerance, would be asked for without end.
        if not any(cut.violation(values) > self._tolerance(cut) for cut in cuts):
            return SCIP_RESULT.FEASIBLE
        for cut in cuts:
            self._report.cuts[cut.kind] += 1
            left = _sum(self._variables, cut.columns, cut.coefficients)
            self.model.addCons(ExprCons(left, rhs=cut.upper), removable=True)
        self._suggest()
        return SCIP_RESULT.CONSADDED

    def _tolerance(self, cut: Cut) -> float:
        return 2 * self.model.feastol() * max(1.0, abs(cut.upper))

    def _separate(self) -> Any:
        self._suggest()
        _pass_bound(self.model, self._search)
        self._note_root()
        if not self._search.wants_fraction(self.model.getNNodes() - 1):
            return SCIP_RESULT.DIDNOTRUN
        result = SCIP_RESULT.DIDNOTFIND
        for cut in self._search.at_fraction(self._read(None)):
            self._report.cuts[cut.kind] += 1
            row = self.model.createEmptyRowUnspec(lhs=None, rhs=cut.upper, local=False)
            self.model.cacheRowExtensions(row)
            for column, value in zip(cut.columns.tolist(), cut.coefficients.tolist(), strict=True):
                self.model.addVarToRow(row, self._variables[column], value)
            self.model.flushRowExtensions(row)
            is_infeasible = self.model.addCut(row)
            self.model.releaseRow(row)
            if is_infeasible:
                return SCIP_RESULT.CUTOFF
            result = SCIP_RESULT.SEPARATED
        return result

    def _note_root(self) -> None:
        if self._is_at_root and self.model.getNNodes() > 1:
            self._is_at_root = False
            _pass_bound(self.model, self._search)
            self._search.on_root_end()

    def _suggest(self) -> None:
        if (values := self._search.suggestion()) is not None:
            self.model.trySol(_solution(self.model, self._variables, values), printreason=False)


def _sum(variables: list[Any], columns: Ints, values: Floats) -> Expr:
    pairs = zip(columns.tolist(), values.tolist(), strict=True)
    return Expr({Term(variables[column]): value for column, value in pairs})


def _solution(mip: pyscipopt.Model, variables: list[Any], values: Floats) -> Any:
    solution = mip.createOrigSol()
    for column in np.flatnonzero(values):
        mip.setSolVal(solution, variables[column], values[column])
    return solution


def _pass_bound(mip: pyscipopt.Model, search: Search) -> None:
    if abs(bound := mip.getDualbound()) < mip.infinity():
        search.on_bound(bound)


def _load(
    mip: pyscipopt.Model, model: Model, remaining: Callable[[], float], *, with_names: bool = False
) -> list[Any] | None:
    """The variables, or None if time ran out while loading."""
    variables = []
    named_columns, named_rows = model.names() if with_names else (None, None)
    for column, is_binary in enumerate(model.is_binary):
        kind, upper, profit = "B" if is_binary else "C", model.upper[column], model.profit[column]
        name = named_columns[column] if named_columns else ""
        variables.append(mip.addVar(name, vtype=kind, ub=upper, obj=profit))
        if model.priority[column]:
            mip.chgVarBranchPriority(variables[-1], int(model.priority[column]))
        if column % 1000 == 0 and remaining() <= 0:
            return None
    matrix, right, is_equation = model.rows()
    for row, side in enumerate(right):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        left = _sum(variables, matrix.indices[entries], matrix.data[entries])
        name = named_rows[row] if named_rows else ""
        mip.addCons(ExprCons(left, lhs=side if is_equation[row] else None, rhs=side), name)
        if remaining() <= 0:
            return None
    for number, (columns, weights, radius) in enumerate(model.cones, 1):
        terms = zip([*columns, radius], [*weights, -1.0], strict=True)
        squares = {Term(variables[column], variables[column]): weight for column, weight in terms}
        mip.addCons(ExprCons(Expr(squares), rhs=0.0), f"chance_v{number}")
    mip.setMaximize()
    return variables


def model_text(model: Model, suffix: str) -> bytes:
    """In the format .lp or .mps. SCIP writes it, as that needs no licence."""
    mip = pyscipopt.Model("stop")
    mip.hideOutput()
    _load(mip, model, lambda: 1.0, with_names=True)
    with tempfile.TemporaryDirectory() as folder:
        mip.writeProblem(str(path := Path(folder, f"model{suffix}")), verbose=False)
        text = path.read_bytes()
    halves = rb"(?m)^( +(\S+) +\2 +)(\S+) *\n\1\3 *$"  # of a square in MPS; Gurobi refuses them
    return re.sub(halves, lambda found: b"%b%r" % (found[1], 2 * float(found[3])), text)


@contextmanager
def _logging(mip: pyscipopt.Model, log: Callable[[str], None] | None) -> Iterator[None]:
    """SCIP writes its log only to a file or the terminal, so it is passed on at the end."""
    mip.hideOutput()
    if log is None:
        yield
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scip.log")
        mip.setLogfile(str(path))
        try:
            yield
        finally:
            mip.setLogfile(None)
            log(path.read_text(errors="replace"))


def branch_and_cut(model: Model, search: Search, options: Options) -> Report:
    report, mip = Report("scip"), pyscipopt.Model()
    if (variables := _load(mip, model, search.remaining)) is None:
        return report
    mip.setSeparating(SCIP_PARAMSETTING.OFF)  # SCIP's own cuts cost more nodes than they save
    mip.setPresolve(SCIP_PARAMSETTING.FAST)
    if options.has_good_start:
        mip.setHeuristics(SCIP_PARAMSETTING.OFF)
    handler = _LazyCuts(variables, search, report)
    mip.includeConshdlr(
        handler,
        "lazy",
        "lazy cuts",
        sepapriority=1,
        enfopriority=_LAST,
        chckpriority=_LAST,
        sepafreq=1,
    )
    mip.addPyCons(mip.createCons(handler, "lazy", propagate=False))
    mip.addSol(_solution(mip, variables, search.incumbent()))
    mip.setParams(
        {
            "randomization/randomseedshift": options.seed % 2**30,
            "limits/memory": _MEMORY * options.room,
            **_DEFAULTS,
            **options.parameters,
            **(_CAREFUL if options.is_second_try else {}),
            **SAFEGUARDS["scip"],
            **SCIP_INCOMPLETE_MODEL,
            "lp/threads": 1,
            "limits/time": min(max(search.remaining(), 0.0), 1e20),
        }
    )
    with _logging(mip, options.log):
        try:
            mip.optimize()
        except Exception as error:  # PySCIPOpt has no class of its own
            report.trouble = f"SCIP failed: {error}"
    if handler.error:
        raise handler.error
    status = mip.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status != "optimal" and not status.endswith("limit"):
        report.trouble = report.trouble or f"SCIP stopped with status {status}"
    if not report.trouble:
        _pass_bound(mip, search)
        report.optimum = mip.getPrimalbound() if status in ("optimal", "gaplimit") else None
    report.nodes, report.stopped_by = mip.getNTotalNodes(), _LIMITS.get(status, "solver")
    if report.stopped_by == "gap" and not any("gap" in name for name in options.parameters):
        report.stopped_by = "solver"
    if not report.trouble and report.nodes and status not in ("timelimit", "memlimit"):
        search.on_root_end()
    return report
