"""The xarray dataset: building it from rows, writing it, and opening it."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

import stopray
from stopray.errors import InputError
from stopray.files import write_atomically
from stopray.methods.settings import TABLES, UNSET, Settings
from stopray.methods.statistics import ONCE_FREE
from stopray.problem.formats.json import as_document
from stopray.problem.instance import Instance
from stopray.results.design import CONFIGURATION, Values, spell
from stopray.results.record import FORMAT_VERSION
from stopray.results.store import refuse_newer
from stopray.results.variables import EVALUATED, NUMBERS, TEXTS, Row
from stopray.solvers.parameters import Scalar

INSTANCE_COORDINATES = {
    "group": ("benchmark group", "1"),
    "n_nodes": ("nodes, the depots included", "1"),
    "n_vehicles": ("vehicles", "1"),
    "time_budget": ("time budget of a route", "time"),
}


_RESERVED = {"method", "cut_family", "lifting", "alpha", "ubf", "phi", "warm_start", "anytime"}
_RESERVED |= {
    "solver",
    "time_limit",
    "seed",
    "variance_scale",
    "variance_power",
    *TABLES,
    "plugins",
}
"""No plug-in's number ever had these names. It keeps that of a later setting that is not used."""


def build_dataset(
    axes: Mapping[str, Sequence[Scalar]],
    fixed: Mapping[str, Scalar],
    instances: Sequence[Instance],
    rows: Sequence[Row | None],
    attributes: Mapping[str, str],
    along: Mapping[str, Values] | None = None,
) -> xr.Dataset:
    """`rows` runs through the axes in order and then the instances; None is a pending cell. The
    settings are given as in a `Design`."""
    dimensions = [*map(_netcdf_name, axes), "instance"]
    shape = [*map(len, axes.values()), len(instances)]
    cells = [row or {"status": "pending"} for row in rows]
    coordinates: dict[str, Any] = {
        "instance": ("instance", _array([i.name for i in instances]), _described("instance", "1"))
    }
    for name, description in INSTANCE_COORDINATES.items():
        values = _array([getattr(instance, name) for instance in instances])
        coordinates[name] = ("instance", values, _described(*description))
    coordinates |= {_netcdf_name(k): _coordinate(_netcdf_name(k), k, v) for k, v in axes.items()}
    for dimension, settings in (along or {}).items():
        coordinates |= {_netcdf_name(k): _coordinate(dimension, k, v) for k, v in settings.items()}
    own, usual = dict.fromkeys(n for cell in cells for n in cell.get("own", ())), Settings().flat()
    for key, value in fixed.items():
        if value != UNSET and not (key in own and key not in _RESERVED and value == usual.get(key)):
            coordinates[_netcdf_name(key)] = ((), _array([value]).reshape(()), _setting(key))

    variables = {}
    for name, long_name in TEXTS.items():
        texts = np.array([cell.get(name) or "" for cell in cells], dtype=object)
        variables[name] = (dimensions, texts.reshape(shape), _described(long_name, "1"))
    for name, description in NUMBERS.items():
        default = 1 if name == "requested" else None
        numbers = np.array([cell.get(name, default) for cell in cells], dtype=float)
        variables[name] = (dimensions, numbers.reshape(shape), _described(*description))
    for name in own:
        numbers = np.array([c.get("own", {}).get(name) for c in cells], dtype=float).reshape(shape)
        if name in ONCE_FREE:
            np.copyto(variables[name][1], numbers, where=~np.isnan(numbers))
        else:
            is_taken = name in (*variables, *coordinates, *_RESERVED)
            returned = f"{name}, as the method returned it", "1"
            described = _described(*EVALUATED.get(name, returned))
            variables["own_" * is_taken + name] = (dimensions, numbers, described)
    documents = {instance.name: as_document(instance) for instance in instances}
    dataset = xr.Dataset(
        variables,
        coordinates,
        {
            "format_version": FORMAT_VERSION,
            "written_by": f"stopray {stopray.__version__}",
            **attributes,
            "instances": json.dumps(documents, separators=(",", ":")),
        },
    )
    return _with_safe_text(dataset)


def _with_safe_text(dataset: xr.Dataset) -> xr.Dataset:
    """Text is stored as characters. As strings, xarray would remember their width on loading, and
    cut longer ones when the dataset is joined to another and saved."""
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "OU":
            variable.encoding = {"dtype": "S1"} | (
                {"zlib": True, "complevel": 1} if name in TEXTS and variable.ndim else {}
            )
    return dataset


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Made in memory and renamed into place, so neither a reader nor a full disk can harm it."""
    write_atomically(path, bytes(dataset.to_netcdf(engine="netcdf4")))


def refuse_newer_dataset(path: Path) -> None:
    """A damaged or missing dataset is simply rebuilt, but a newer one must not be."""
    with (
        suppress(OSError, AttributeError),
        netCDF4.Dataset("stored", memory=path.read_bytes()) as file,
    ):
        refuse_newer(np.asarray(file.format_version).item(), path)


def open_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """A sweep's dataset, loaded into memory and closed on disk. It is opened from its bytes, as
    HDF5 would lock the file even to read it, which some file systems refuse."""
    path = Path(path)
    fault, remedy = f"cannot open the dataset {path}", "`stopray gather SPEC` writes it"
    try:
        data = path.read_bytes()
    except FileNotFoundError as error:
        raise InputError(f"{fault}: there is no such file; {remedy}") from error
    except OSError as error:
        raise InputError(f"{fault}: {error.strerror}") from error
    try:
        dataset = xr.load_dataset(data, engine="netcdf4")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{fault}: it is not a netCDF file; {remedy}") from error
    refuse_newer(np.asarray(dataset.attrs.get("format_version")).item(), path)
    if "format_version" not in dataset.attrs or "status" not in dataset:
        raise InputError(f"{path} is a netCDF file, but not the dataset of a stopray sweep")
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind == "O" and name not in dataset.indexes:
            dataset[name] = variable.astype(str)
    return _with_safe_text(dataset)


def _netcdf_name(key: str) -> str:
    """SCIP's parameters have slashes, which netCDF's names cannot hold."""
    return key.replace("/", ".")


def _coordinate(dimension: str, key: str, steps: Sequence[Scalar]) -> tuple[str, np.ndarray, Any]:
    if key == CONFIGURATION:
        return dimension, _array(steps), _described("named configuration", "1")
    if len({float if type(step) is int else type(step) for step in steps}) > 1:
        return dimension, _array(list(map(spell, steps))), _setting(key) | {"spelt": "as text"}
    return dimension, _array(steps), _setting(key)


def _array(values: Sequence[Scalar]) -> np.ndarray:
    return np.array(values, dtype=object if isinstance(values[0], str) else None)


def _described(long_name: str, units: str) -> dict[str, str]:
    return {"long_name": long_name, "units": units}


def _setting(key: str) -> dict[str, str]:
    field = Settings.model_fields.get(key)
    long_name = field.description if field and field.description else f"parameter {key}"
    return _described(long_name, "s" if key == "time_limit" else "1") | {"setting": key}
