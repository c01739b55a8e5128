"""A map of one solution, with each route's reliability."""

from itertools import chain

from matplotlib.figure import Figure

from stopray.problem.instance import Instance
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem
from stopray.report.figure import add_legend, new_axes, style
from stopray.report.places import EMBEDDED, ends_anywhere, places_of
from stopray.report.routes import one_cell
from stopray.report.selection import Selection
from stopray.results.carried import instances_of
from stopray.results.cells import cell_name, problem_of
from stopray.results.variables import parse_routes

_MOST_NAMES = 60  # nodes; beyond that only the served ones are labelled
_LONGEST_NAME = 28


def draw(selection: Selection) -> Figure:
    cell, instances = one_cell(selection), instances_of(selection.dataset)
    routes, name = parse_routes(cell["routes"]), cell_name(cell, selection.varying)
    return draw_solution(instances[cell["instance"]], problem_of(cell, instances), routes, name)


def draw_solution(
    instance: Instance, problem: Problem, numbers: list[list[int]], name: str
) -> Figure:
    routes, places, units = to_indices(numbers), places_of(instance), "as in the instance"
    title = f"{name}\nexpected profit {problem.objective(routes):.2f} at alpha {problem.alpha:g}"
    end = [] if ends_anywhere(instance) else [instance.n_nodes - 1]
    if instance.coordinates is None:
        title, units = f"{title}\n{EMBEDDED}", "time"
    figure, axes = new_axes(f"x ({units})", f"y ({units})", title, height=5.0)
    areas = 8 + 90 * problem.profits / (problem.profits.max() or 1)
    x, y = places.T
    entries: list[tuple[object, str]] = []
    for index, route in enumerate(routes):
        (line,) = axes.plot(*places[[0, *route, *end]].T, linewidth=1.4, **style(index))
        axes.scatter(x[route], y[route], areas[route], style(index)["color"], zorder=3)
        profit, reliability = problem.profits[route].sum(), problem.reliability(route)
        entries.append((line, f"profit {profit:g}\nreliability {reliability:.3f}"))
    idle = sorted(set(range(1, len(places) - 1)).difference(*routes))
    if idle:
        dots = axes.scatter(x[idle], y[idle], areas[idle], facecolors="white", edgecolors="0.5")
        entries.append((dots, "not served\n(area shows profit)"))
    for node, marker, label in zip([0, *end], "s*", ("source", "destination"), strict=False):
        fill = "black" if node == 0 else "white"
        depot = axes.scatter(
            x[node], y[node], 110, fill, marker=marker, edgecolors="black", zorder=4
        )
        entries.append((depot, label))
    named = range(len(places) - 1) if len(places) <= _MOST_NAMES else [0, *chain(*routes)]
    for k in [*named, *(k for k in end if (places[k] != places[0]).any())]:
        text = instance.describe(k + 1)[:_LONGEST_NAME]
        where = {"xytext": (7, 7) if k in (0, *end) else (4, 4), "textcoords": "offset points"}
        axes.annotate(text, places[k], fontsize=7, parse_math=False, zorder=5, **where)  # type: ignore[arg-type]
    axes.margins(0.12 if instance.names else 0.05)
    axes.set_aspect("equal", adjustable="datalim")
    add_legend(figure, entries)
    return figure
