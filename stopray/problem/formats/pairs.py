"""Rows of origin, destination and time. A pair that is absent is a missing arc."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stopray.problem.formats.choices import Choices
from stopray.problem.formats.columns import Roles, listed
from stopray.problem.formats.labels import match
from stopray.problem.formats.leftovers import warn
from stopray.problem.formats.measures import in_unit_of_times, unit_of
from stopray.problem.formats.numbers import LineError, check_marks, is_blank
from stopray.problem.formats.stops import Stops
from stopray.problem.formats.table import Headed, Row, Sheet, find_header, under_header
from stopray.problem.formats.times import Times
from stopray.problem.formats.units import parse_name

_STOP, _TIME = r"(id|name|stop|node|zone|stopid)?", r"(travel)?(time|duration)?"
_SPREAD = r"(sd|std|stdev|stddev|sigma|(standard)?deviation)"
COLUMNS: Roles = {
    "origin": [rf"(origin|orig|from|source|src){_STOP}", r"start|o|i"],
    "destination": [rf"(destination|dest|dst|to|target){_STOP}", r"end|d|j"],
    "mean": [
        rf"(mean|average|avg){_TIME}|{_TIME}(mean|average|avg)",
        r"((travel)?time|duration)(s|sec|seconds|min|minutes)?|minutes|seconds|observed|t",
        r"hours|travel",
    ],
    "deviation": [rf"{_SPREAD}{_TIME}", rf"{_TIME}{_SPREAD}"],
    "variance": [rf"var(iance)?{_TIME}", rf"{_TIME}var(iance)?"],
}
NAME_THEM = "--column origin=NAME --column destination=NAME --column mean=NAME"


def header_of(sheet: Sheet, choices: Choices) -> int | None:
    """The row that names an origin and a destination, or any column that the user chose."""
    ends = {role: COLUMNS[role] for role in ("origin", "destination")}
    if (index := find_header(sheet.rows, ends, 2, choices)) is not None:
        return index
    chosen: Roles = {role: [] for role in COLUMNS if role in choices.columns}
    return find_header(sheet.rows, chosen, 1, choices) if chosen else None


def by_position(sheet: Sheet, choices: Choices) -> Headed:
    """Without a header, the columns are origin, destination, mean and perhaps deviation."""
    names = [f"column {k + 1}" for k in range(max(len(row.cells) for row in sheet.rows))]
    headed = sheet._replace(rows=[Row(sheet.rows[0].line, names), *sheet.rows])
    table = under_header(headed, 0, COLUMNS, choices)
    free = {column for column in table.unused() if column < 4}
    for k, role in enumerate(list(COLUMNS)[:4]):
        if k in free and role not in table.roles and (k < 3 or "variance" not in table.roles):
            table.roles[role] = k
    choices.meet([], table.roles)
    return table


def parse_pairs(table: Headed, stops: Stops) -> Times:
    line, source = table.header.line, table.sheet.source
    spreads = _check_roles(table)
    column = table.roles["mean"]
    timed = replace(table, body=[r for r in table.body if not is_blank(r.field(column).text)])
    if not (count := len(timed.body)):
        raise LineError(line, "no times follow")
    kind, ends = match(stops, timed.column("origin") + timed.column("destination"))
    rows = pd.DataFrame({"i": [e[0] for e in ends[:count]], "j": [e[0] for e in ends[count:]]})
    for role in ("mean", *spreads):
        rows[role] = [field.amount(role) for field in timed.column(role)]
    check_marks([timed.column(role) for role in ("mean", *spreads)], source)
    twin = list(range(len(stops)))  # the last row may repeat the first
    twin[-1] = min(next((e for e in ends if len(e) > 1), twin[-1:]))
    if unknown := set(twin).difference(rows.i, rows.j):
        stop = stops.table.place(min(unknown))
        raise LineError(line, f"no row names the stop on {stop} of the stops")

    unit = unit_of(table, "mean")
    for role in spreads:
        own = unit_of(table, role)
        rows[role], unit = in_unit_of_times(rows[role].to_numpy(), own, unit, table, role)
    if "deviation" in rows:
        rows["variance"] = rows["deviation"] ** 2
        if table.name("deviation") == "'column 4'" and "deviation" not in table.choices.columns:
            warn(
                source,
                "no line names the columns, so the fourth is taken for the deviation; --column"
                " deviation='column 4', variance='column 4' or --ignore 'column 4' settles it",
            )
    if loops := int(((rows.i == rows.j) & (rows["mean"] > 0)).sum()):
        warn(source, f"its times from a stop to itself are not used ({loops} of them)")
    if blank := len(table.body) - count:
        warn(source, f"its rows without a time give no arc ({blank} of them)")
    arcs, account = _arcs(rows[rows.i != rows.j])
    matrices = {}
    for name, absent in (("mean", np.inf), ("variance", 0.0)):
        if name in arcs:
            matrix = np.where(np.eye(len(stops), dtype=bool), 0, absent)
            matrix[arcs.i, arcs.j] = arcs[name]
            matrices[name] = matrix[np.ix_(twin, twin)]
    used = ", ".join(f"{role} from {table.name(role)}" for role in ("mean", *spreads))
    account = f"{count} rows of pairs, matched to the stops by {kind}; {used}{account}"
    return Times(matrices["mean"], matrices.get("variance"), account, unit, table)


def _check_roles(table: Headed) -> list[str]:
    """Returns the role of the spread, if there is one."""
    line, names, roles = table.header.line, table.header.cells, table.roles
    for role, what in (("origin", "origins"), ("destination", "destinations"), ("mean", "times")):
        if role not in roles:
            raise LineError(
                line,
                f"no column holds the {what}; choose among {listed(names)} with --column"
                f" {role}=NAME",
            )
    spreads: list[str] = [role for role in ("deviation", "variance") if role in roles]
    if len(spreads) > 1:
        sure = [r for r in spreads if r in table.choices.columns] or [
            r for r in spreads if re.fullmatch(COLUMNS[r][0], parse_name(names[roles[r]]).whole)
        ]
        if len(sure) != 1:
            raise LineError(
                line, "there is both a deviation and a variance; --ignore the name of one"
            )
        del roles[({*spreads} - {*sure}).pop()]
        return sure
    return spreads


def _arcs(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """A pair's variance is the sample variance of its times, plus the mean of any given ones."""
    pairs = rows.groupby(["i", "j"])
    arcs, scatter = pairs[["mean"]].mean(), pairs["mean"].var()
    repeated, account = scatter.notna(), ""
    if repeated.any():
        account = f"; {repeated.sum()} pairs are observed repeatedly, for a mean and a variance"
    if "variance" in rows:
        arcs["variance"] = pairs["variance"].mean() + scatter.fillna(0)
    elif repeated.any():
        share = scatter.sum() / ((arcs["mean"][repeated] ** 2).sum() or 1)
        arcs["variance"] = scatter.fillna(share * arcs["mean"] ** 2)
        if not repeated.all():
            account += (
                f"; {(~repeated).sum()} observed once get the others' deviation,"
                f" {100 * share**0.5:.3g}% of the mean"
            )
    return arcs.reset_index(), account
