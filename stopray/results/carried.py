"""What a dataset carries besides its results: instances, settings and plug-ins."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from stopray.errors import InputError
from stopray.methods.plugin import Plugin
from stopray.methods.settings import Settings, literal
from stopray.plugins import bundle
from stopray.problem.formats.json import from_document
from stopray.problem.instance import Instance
from stopray.results.design import CONFIGURATION, Design, Values
from stopray.solvers.parameters import Scalar

_ALWAYS_KEPT = (
    "method",
    "cut_family",
    "lifting",
    "alpha",
    "time_limit",
    "variance_scale",
    "variance_power",
)


def instances_of(dataset: xr.Dataset) -> dict[str, Instance]:
    """The instances that the dataset carries, by label."""
    labels = np.atleast_1d(dataset["instance"].values).tolist()
    groups = np.broadcast_to(dataset.get("group", "other"), len(labels)).tolist()
    with _readable("instances"):
        documents = json.loads(dataset.attrs.get("instances", "{}"))
        if missing := [label for label in labels if label not in documents]:
            raise InputError(
                f"the dataset's `instances` attribute has no data for {missing[0]}; `stopray merge`"
                " joins datasets together with their instances"
            )
        return {
            label: replace(from_document(documents[label], label), group=group)
            for label, group in zip(labels, groups, strict=True)
        }


def plugin_attribute(plugins: Mapping[str, Plugin]) -> dict[str, str]:
    held = {key: p.as_document() for key, p in plugins.items() if isinstance(p, bundle.Bundle)}
    return {"plugins": json.dumps(held)} if held else {}


def plugins_of(dataset: xr.Dataset) -> dict[str, Plugin]:
    """Their source, which this does not run."""
    with _readable("plugins"):
        held = json.loads(dataset.attrs.get("plugins", "{}"))
        return {key: bundle.from_document(key, entry) for key, entry in held.items()}


def setting_keys(dataset: xr.Dataset) -> dict[str, str]:
    """By coordinate: the setting's key in a spec."""
    keys = {
        str(name): coordinate.attrs.get("setting") for name, coordinate in dataset.coords.items()
    }
    return {
        name: key or name
        for name, key in keys.items()
        if key or name.partition(".")[0] in Settings.model_fields
    }


def design_of(dataset: xr.Dataset) -> Design:
    """Its values are unchecked. A configuration that was sliced out keeps its name."""
    keys, dimensions = setting_keys(dataset), _dimensions(dataset)
    if lost := [name for name in _ALWAYS_KEPT if name not in keys]:
        raise InputError(f"the dataset has lost its coordinate {lost[0]}; slice it without `drop`")
    if strangers := set(dimensions).difference(keys, ["instance", CONFIGURATION]):
        raise InputError(
            f"the dimension {strangers.pop()} is not a setting; select one value of it"
        )

    def values_of(name: str) -> list[Scalar]:
        values = np.atleast_1d(dataset[name].values).tolist()
        return [literal(v) for v in values] if dataset[name].attrs.get("spelt") else values

    axes = {keys.get(name, name): values_of(name) for name in dimensions[:-1]}
    fixed, along = {}, dict[str, Values]()
    for name in (name for name in keys if name not in dimensions):
        values, lies_on = values_of(name), dataset[name].dims
        if lies_on in (("instance",), (CONFIGURATION,)):
            along.setdefault(str(lies_on[0]), {})[keys[name]] = values
        elif len(lies_on) <= 1 and len(set(values)) == 1:
            fixed[keys[name]] = values[0]
        else:
            raise InputError(
                f"{name} varies, but is no dimension; join datasets by `stopray merge`"
            )
    return Design(axes=axes, fixed=fixed, along=along, plugins=plugins_of(dataset))


def in_order(dataset: xr.Dataset, name: str) -> np.ndarray:
    """A variable's values, in the order of the design's rows and then the instances."""
    whole = dataset["status"].transpose(*(d for d in _dimensions(dataset) if d in dataset.dims))
    return dataset[name].broadcast_like(whole).transpose(*whole.dims).values.ravel()


def _dimensions(dataset: xr.Dataset) -> list[str]:
    named = [CONFIGURATION] * (CONFIGURATION in dataset.coords)
    others = (str(d) for d in dataset["status"].dims if d not in ("instance", *named))
    return [*named, *others, "instance"]


@contextmanager
def _readable(attribute: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise InputError(f"the dataset's `{attribute}` attribute is damaged: {error}") from error


def configuration(
    cell: Mapping[Any, Any], keys: Mapping[str, str], plugins: Mapping[str, Plugin]
) -> Settings:
    """A cell's settings, unchecked: enough to tell which of them apply."""
    values = {key: cell[name] for name, key in keys.items()}
    known = {k: v for k, v in values.items() if k.partition(".")[0] in Settings.model_fields}
    return Settings().model_copy(update={"plugins": plugins}).with_parsed(known)
