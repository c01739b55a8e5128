"""A sweep's spec, recovered from its dataset alone."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path

import xarray as xr

from stopray.errors import InputError
from stopray.files import name_fault
from stopray.methods.settings import UNSET, Settings, parse_setting
from stopray.results.carried import design_of, in_order, instances_of
from stopray.results.cells import FINISHED, agrees, cell_name, cell_table, refutes, swept
from stopray.results.dataset import open_results
from stopray.results.design import CONFIGURATION, Values
from stopray.sweep.limits import LIMIT_NAMES, Limits, parse_limit
from stopray.sweep.plan.spec import Spec, is_dataset, read_spec


def spec_at(path: str | os.PathLike[str], out: Path | None, *, may_run_code: bool) -> Spec:
    """A spec file's spec, or that of a dataset, which may be a stranger's. `out` is the folder
    that will be written to."""
    if not is_dataset(path):
        return read_spec(path)
    path = Path(path)
    try:
        spec = _recovered(open_results(path), path.stem)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    if out and (target := out / f"{spec.name}.nc").exists() and target.samefile(path):
        raise InputError(f"the repeat would overwrite {path} itself; give --out another folder")
    files = [
        k
        for k, v in spec.values.items()
        if "." in k
        and not k.startswith("options.")
        and any(isinstance(each, str) and each != UNSET for each in v)
    ]
    if not may_run_code and (held := [*(f"the plug-in {key}" for key in spec.plugins), *files]):
        raise InputError(
            f"{path} holds {', '.join(held)}, which could run code or write files with your rights."
            " The dataset's attributes `plugins` and `spec` show them; if you trust them, add"
            " --run-plugins"
        )
    return spec


def _recovered(dataset: xr.Dataset, stem: str) -> Spec:
    design = design_of(dataset)

    def checked(values: Values) -> Values:
        return {
            key: [v if v == UNSET else parse_setting(key, v, design.plugins)[1] for v in steps]
            if key != CONFIGURATION
            else steps
            for key, steps in values.items()
        }

    usual = {key: value for key, value in Settings().flat().items() if key not in design.values}
    fixed = checked({key: [value] for key, value in design.fixed.items()})
    is_asked = in_order(dataset, "requested") != 0 if "requested" in dataset else []
    name, text, limits = (
        str(dataset.attrs.get("name", stem)),
        str(dataset.attrs.get("spec", "")),
        {},
    )
    with suppress(tomllib.TOMLDecodeError):
        document = tomllib.loads(text)
        limits = {key: parse_limit(key, document[key]) for key in LIMIT_NAMES if key in document}
    return Spec(
        name=stem if name_fault(name) else name,
        text=text,
        instances=list(instances_of(dataset).values()),
        limits=Limits(**limits),
        unrequested=frozenset(place for place, is_cell in enumerate(is_asked) if not is_cell),
        axes=checked(design.axes),
        fixed=usual | {key: value for key, (value,) in fixed.items()},
        along={dimension: checked(values) for dimension, values in design.along.items()},
        plugins=design.plugins,
    )


def held_against(original: xr.Dataset, repeat: xr.Dataset) -> tuple[str, list[str]]:
    """A line on how far the two agree, and the cells in which one refutes the other."""
    dimensions = list(map(str, repeat["status"].dims))
    earlier = {cell_name(c, dimensions): c for c in cell_table(original).to_dict("records")}
    pairs = [
        (then, now)
        for now in cell_table(repeat).to_dict("records")
        if (then := earlier[cell_name(now, dimensions)])["status"] in FINISHED
        and now["status"] in FINISHED
    ]
    findings = [
        f"{cell_name(now, swept(repeat))} had the objective {then['objective']:.9g} and the bound"
        f" {then['bound']:.9g}, and now has {now['objective']:.9g} and {now['bound']:.9g}"
        for then, now in pairs
        if refutes(then, now)
    ]
    same = sum(agrees(*pair) for pair in pairs)
    return f"repeat: {same} of {len(pairs)} cells have the same status and objective", findings
