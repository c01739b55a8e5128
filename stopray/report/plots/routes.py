"""A map of one solution, with each route's reliability."""

import numpy as np
from matplotlib.figure import Figure

from stopray.problem.arrays import Floats
from stopray.problem.instance import Instance
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem
from stopray.report.figure import add_legend, new_axes, style
from stopray.report.routes import one_cell
from stopray.report.selection import Selection
from stopray.results.cells import cell_name, problem_of
from stopray.results.dataset import instances_of
from stopray.results.variables import parse_routes


def draw(selection: Selection) -> Figure:
    cell, instances = one_cell(selection), instances_of(selection.dataset)
    routes, name = parse_routes(cell["routes"]), cell_name(cell, selection.varying)
    return draw_solution(instances[cell["instance"]], problem_of(cell, instances), routes, name)


def draw_solution(
    instance: Instance, problem: Problem, numbers: list[list[int]], name: str
) -> Figure:
    routes, places, units = to_indices(numbers), instance.coordinates, "as in the instance"
    if places is None:
        places, units = _embed(problem.mean), "time, laid out from the means"
    title = f"{name}\nexpected profit {problem.objective(routes):.2f} at alpha {problem.alpha:g}"
    figure, axes = new_axes(f"x ({units})", f"y ({units})", title, height=5.0)
    areas = 8 + 90 * problem.profits / (problem.profits.max() or 1)
    x, y = places.T
    entries: list[tuple[object, str]] = []
    for index, route in enumerate(routes):
        (line,) = axes.plot(*places[[0, *route, -1]].T, linewidth=1.4, **style(index))
        axes.scatter(x[route], y[route], areas[route], style(index)["color"], zorder=3)
        profit, reliability = problem.profits[route].sum(), problem.reliability(route)
        entries.append((line, f"profit {profit:g}\nreliability {reliability:.3f}"))
    idle = sorted(set(range(1, len(places) - 1)).difference(*routes))
    if idle:
        dots = axes.scatter(x[idle], y[idle], areas[idle], facecolors="white", edgecolors="0.5")
        entries.append((dots, "not served\n(area shows profit)"))
    for node, marker, label in ((0, "s", "source"), (-1, "*", "destination")):
        fill = "black" if node == 0 else "white"
        depot = axes.scatter(
            x[node], y[node], 110, fill, marker=marker, edgecolors="black", zorder=4
        )
        entries.append((depot, label))
    axes.set_aspect("equal", adjustable="datalim")
    add_legend(figure, entries)
    return figure


def _embed(mean: Floats) -> Floats:
    """Classical multidimensional scaling."""
    centring = np.eye(len(mean)) - 1 / len(mean)
    values, vectors = np.linalg.eigh(-centring @ ((mean + mean.T) / 2) ** 2 @ centring / 2)
    return vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], 0))
