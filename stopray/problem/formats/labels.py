"""Which stops the labels in a file of times stand for."""

from collections.abc import Sequence
from typing import NamedTuple

from stopray.errors import suggestion
from stopray.problem.formats.choices import folded, typed
from stopray.problem.formats.leftovers import warn
from stopray.problem.formats.numbers import Field, LineError, is_number, plain
from stopray.problem.formats.stops import Stops

ROW_NUMBER, POSITION = "row number", "position"


class Match(NamedTuple):
    kind: str
    """What the labels are: ids, names, row numbers, or a data frame's positions from 0."""
    stops: list[list[int]]
    """For each label. It fits two only where the last row repeats the first."""


def key_of(label: str) -> str:
    """A spreadsheet may turn 007 into 7, or 7 into 7.0."""
    if len(label) < 15 and is_number(label):
        return repr(float(plain(label).replace(",", ".")))
    return folded(label)


def match(stops: Stops, labels: Sequence[Field], is_square: bool = False) -> Match:
    """The labels of a square table may also name places that are no stops."""
    keys = {text: key_of(text) for text in {label.text for label in labels}}
    has_others = is_square and len(labels) >= len(stops)
    kind, texts = _kind(stops, labels, set(keys.values()), is_square)
    places: dict[str, list[int]] = {}
    for k, text in enumerate(texts):
        places.setdefault(key_of(text), []).append(k)
    has_others &= len(labels) > len(places)
    for line, text in labels:
        if (not text or keys[text] not in places) and not has_others:
            known = (" ".join(one.split()) for one in texts)
            hint = ", counted from 1" if kind == ROW_NUMBER else suggestion(text, known)
            raise LineError(line, f"no stop has the {kind} {text!r:.40}{hint}")
        if len(same := places.get(keys[text], [])) > 1 and same != [0, len(stops) - 1]:
            lines = " and ".join(str(stops.table.body[k].line) for k in same[:2])
            noun = stops.table.sheet.noun
            raise LineError(line, f"the stops on {noun}s {lines} share the {kind} {text!r:.40}")
    return Match(kind, [places.get(keys[f.text], []) if f.text else [] for f in labels])


def _kind(
    stops: Stops, labels: Sequence[Field], keys: set[str], is_square: bool
) -> tuple[str, list[str]]:
    """What the labels are, and each stop's. Rows are counted only if no column could be meant."""
    table, n, line = stops.table, len(stops), labels[0].line
    kinds = {role: texts for role in ("id", "name", "label") if (texts := stops.texts(role))}
    if is_square and [label.text for label in labels] == list(map(str, range(n))):
        kinds[POSITION] = list(map(str, range(n)))
    if "id" not in kinds and not (is_square and len(labels) > n):
        kinds[ROW_NUMBER] = [str(k + 1) for k in range(n)]
    own = {kind: list(map(key_of, texts)) for kind, texts in kinds.items()}
    kind = max(own, key=lambda k: len(keys.intersection(own[k])), default="")

    def covers(column: list[str]) -> bool:
        return keys.issubset(column) or (is_square and keys.issuperset(column))

    unused = table.unused()
    rivals = {
        k: column
        for k, (_, cells) in unused.items()
        if covers(column := list(map(key_of, cells)))
        and len(set(column)) >= n - (column[0] == column[-1])
    }
    if kind and covers(own[kind]):
        doubts = [k for k in rivals if rivals[k] != own[kind] and _may_beat(stops, kind, k)]
    elif len(set(map(tuple, rivals.values()))) == 1 and not any(map(is_number, keys)):
        table.roles["label"] = min(rivals)  # words match a whole column by no accident
        return "label", unused[min(rivals)].cells
    else:
        doubts = list(rivals)
    if doubts:
        name = unused[doubts[0]].name
        other = f"if they are each stop's {kind}, --ignore {typed(name)}"
        raise LineError(
            line,
            f"the labels may be those in the stops' column {name!r:.80}; if so, give --column"
            f" id={typed(name)}" + f", and {other}" * bool(kind and covers(own[kind])),
        )
    if not kind:
        raise LineError(
            line,
            f"the table is {len(labels)} by {len(labels)}, but there are {n} stops, with no id or"
            " name to find them by; name such a column with --column id=NAME",
        )
    near = [k for k in own if k in table.roles and keys.intersection(own[k])]
    if near and kind not in table.roles:
        warn(
            table.sheet.source,
            f"the labels of the times are taken to count the rows, though {table.name(near[0])}"
            " holds some of them; if they are meant as its entries, one is mistyped",
        )
    return kind, kinds[kind]


def _may_beat(stops: Stops, kind: str, rival: int) -> bool:
    """Whether an unused column that holds the labels too has as good a claim to them."""
    table = stops.table
    if kind in table.choices.columns:
        return False
    if kind not in table.roles or folded(table.header.cells[rival]).endswith("id"):
        return True
    return kind == "id" and not folded(table.header.cells[table.roles[kind]]).endswith("id")
