"""All the separators together: from a point to the cuts that it violates."""

from stopray.methods.lshaped import conflicts, feasibility, subtours
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.point import Point
from stopray.solvers.mip import Cut


def violated_cuts(
    context: Context, point: Point, *, chance: bool = True, recourse: bool = True
) -> list[Cut]:
    """Subtour and conflict cuts, feasibility cuts if `chance`, and those on profit if `recourse`.

    A cut is returned however often it was before: a solver may have set it aside.
    """
    cuts = subtours.separate(context, point)
    cuts += conflicts.separate(context, point)
    if chance:
        cuts += feasibility.separate(context, point)
    if recourse:
        cuts += context.family.separate(context, point)
        if context.envelope:
            cuts += context.envelope.separate(point.values, point.tolerance)
    return [cut for cut in cuts if cut.violation(point.values) > point.tolerance]
