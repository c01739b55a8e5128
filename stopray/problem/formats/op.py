"""The single-route format of Tsiligirides and of Chao: the time budget and the number of routes,
then `x y profit` for the source, the destination and the customers."""

from collections.abc import Sequence

from stopray.problem import validation
from stopray.problem.formats.lines import Line, checked, nodes_of, pass_over_entries, three_fields
from stopray.problem.formats.numbers import Field, LineError
from stopray.problem.instance import Instance


def _body(lines: Sequence[Line]) -> list[Line]:
    """Without comments, and without a title."""
    body = [line for line in lines if line.text]
    return body[next((k for k, line in enumerate(body) if line.numbers), len(body)) :]


def is_op(lines: Sequence[Line]) -> bool:
    return [line.numbers for line in _body(lines)[:2]] == [2, 3]


def parse_op(lines: Sequence[Line], name: str, source: str) -> Instance:
    """The destination moves to the end, so the customer in the third row is node 2."""
    head, *rows = _body(lines)
    budget, fleet = (Field(head.number, word) for word in head.words)
    nodes = nodes_of(list(map(three_fields, rows)), budget, source)
    if len(nodes) < 2 or nodes[1][2]:
        raise LineError(
            rows[:2][-1].number,
            "after a first line of the time budget and the number of routes, the second row is the"
            " destination, and has no profit",
        )
    pass_over_entries(source, lines[: lines.index(head)])
    nodes.append(nodes.pop(1))
    return Instance.from_arrays(
        [node[2] for node in nodes],
        checked(validation.vehicles, fleet),
        checked(validation.time_budget, budget),
        coordinates=[node[:2] for node in nodes],
        name=name,
    )
