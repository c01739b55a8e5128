"""The settings of one solve, declared once.

The spec, the flags, the cache key, the dataset's dimensions and the reference page all follow
from `Settings`. A default never changes: stored keys leave out the settings that are at theirs.
"""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    InstanceOf,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from stopray.errors import InputError, suggestion
from stopray.methods.plugin import Plugin, as_name
from stopray.methods.registry import CUT_FAMILIES, KINDS, LIFTINGS, METHODS
from stopray.solvers.parameters import PARAMETER_TABLES, Scalar, check_parameter


@dataclass(frozen=True)
class OneOf:
    """Marks a setting that takes one of these names."""

    names: Collection[str]


class When:
    """Marks a setting that applies only while other settings have the given values."""

    def __init__(self, **conditions: Collection[Scalar]) -> None:
        self.conditions = conditions


_ILM = ("2ilm", "3ilm")

TABLES = (*PARAMETER_TABLES, "options")
"""The settings that hold values by name, each written TABLE.NAME."""

UNSET = "(unset)"
"""In a dataset: where a setting without a default is not given, although it is elsewhere."""


class Settings(BaseModel):
    """How to solve an instance."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Annotated[str, OneOf(METHODS)] = Field(default="2ilm", description="Solution method")
    cut_family: Annotated[str, OneOf(CUT_FAMILIES), When(method=_ILM)] = Field(
        default="customer", description="Family of optimality cuts"
    )
    lifting: Annotated[str, OneOf(LIFTINGS), When(method=_ILM)] = Field(
        default="sedrakyan", description="Lifting of the flow constraints"
    )
    alpha: float = Field(default=0.95, ge=0.5, lt=1, description="Least reliability of a route")
    ubf: Annotated[bool, When(method=_ILM, cut_family=["customer"])] = Field(
        default=True, description="Separate upper-bounding functionals"
    )
    phi: Annotated[int, When(method=_ILM, cut_family=["customer"])] = Field(
        default=3, ge=1, le=10**6, description="Most violated customer cuts added for each route"
    )
    envelope: Annotated[bool, When(method=_ILM)] = Field(
        default=False, description="Separate envelope cuts"
    )
    fixing: Annotated[bool, When(method=_ILM)] = Field(
        default=False, description="Drop the arcs and customers that no better solution holds"
    )
    warm_start: Annotated[bool, When(method=(*_ILM, "bp"))] = Field(
        default=True, description="Start from the heuristic's solution"
    )
    anytime: Annotated[bool, When(method=["heuristic"])] = Field(
        default=False, description="Let the heuristic go on until the time limit"
    )
    solver: Annotated[str, OneOf(("auto", "gurobi", "scip")), When(method=_ILM)] = Field(
        default="auto",
        description="MIP solver; auto is Gurobi, or SCIP where the licence is too small",
    )
    time_limit: float = Field(
        default=1200.0, gt=0, le=1e9, description="Seconds of wall time for the whole solve"
    )
    work_limit: Annotated[float | None, When(method=_ILM, solver=["auto", "gurobi"])] = Field(
        default=None, gt=0, le=1e15, description="Gurobi's work units for the search"
    )
    seed: int = Field(
        default=0, ge=-(2**62), le=2**62, description="Seed of the heuristic and the solver"
    )
    repeat: int = Field(default=0, ge=0, le=10**9, description="Only tells equal solves apart")
    vehicles: int | None = Field(
        default=None, ge=1, le=10**6, description="In place of the instance's number of vehicles"
    )
    budget: float | None = Field(
        default=None, ge=0, le=1e15, description="In place of the instance's time budget"
    )
    budget_scale: float = Field(default=1.0, gt=0, le=1e6, description="Multiplies the budget")
    variance_scale: float = Field(
        default=1.0, ge=0, le=1e15, description="Variance = scale * mean^power"
    )
    variance_power: float = Field(default=0.5, gt=0, le=2, description="The power in that formula")
    common_deviation: float = Field(
        default=0.0, ge=0, le=1, description="Relative deviation of a delay that all legs share"
    )
    gurobi: Annotated[dict[str, Scalar], When(method=_ILM, solver=["auto", "gurobi"])] = Field(
        default_factory=dict, description="Parameters passed to Gurobi"
    )
    scip: Annotated[dict[str, Scalar], When(method=_ILM, solver=["auto", "scip"])] = Field(
        default_factory=dict, description="Parameters passed to SCIP"
    )
    options: dict[str, Scalar] = Field(default_factory=dict, description="A plug-in's parameters")
    plugins: dict[str, InstanceOf[Plugin]] = Field(
        default_factory=dict, description="Your own methods, cut families and liftings"
    )

    @model_validator(mode="before")
    @classmethod
    def _understand(cls, values: Any) -> Any:
        return vars(cls.from_flat(values)) if isinstance(values, Mapping) and values else values

    @classmethod
    def from_flat(cls, values: Mapping[str, Any]) -> "Settings":
        """Settings from spec keys, where a solver parameter is written `gurobi.NAME`."""
        plugins = dict(values.get("plugins") or {})
        if not all(isinstance(plugin, Plugin) for plugin in plugins.values()):
            raise InputError("give plug-ins' files to `solve`, or read them by `read_plugins`")
        parsed = dict(parse_setting(*item, plugins) for item in flatten(values).items())
        check_options(parsed, plugins)
        return cls().model_copy(update={"plugins": plugins}).with_parsed(parsed)

    def with_parsed(self, values: Mapping[str, Scalar]) -> "Settings":
        """A copy with these changes, each `UNSET` or from `parse_setting`."""
        changes: dict[str, Any] = {}
        for key, value in values.items():
            table, dot, name = key.partition(".")
            if not dot:
                changes[key] = None if value == UNSET else value
            elif value != UNSET:
                changes.setdefault(table, dict(getattr(self, table)))[name] = value
        return self.model_copy(update=changes)

    def flat(self) -> dict[str, Scalar]:
        return flatten(vars(self))

    def applies(self, name: str) -> bool:
        """Whether the setting can affect this solve."""
        if name.partition(".")[0] == "options":
            owner, _, option = name.partition(".")[2].rpartition(".")
            return any(
                plugin.name == owner if owner else f"{plugin.name}.{option}" not in self.options
                for plugin in self._taking_options()
            )
        marks = type(self).model_fields[name.partition(".")[0]].metadata
        return all(
            getattr(self, other) in values
            for mark in marks
            if isinstance(mark, When)
            for other, values in mark.conditions.items()
        )

    def plugin(self, kind: str) -> Plugin | None:
        """The plug-in that this solve uses as its method, its cut family or its lifting."""
        plugin = self.plugins.get(f"{kind}.{getattr(self, kind)}")
        return plugin if plugin and self.applies(kind) else None

    def plugins_in_use(self) -> list[Plugin]:
        return [plugin for kind in KINDS if (plugin := self.plugin(kind))]

    def seen_by(self, kind: str) -> "Settings":
        """With the options that the plug-in of this kind reads, under their plain names."""
        if not (plugin := self.plugin(kind)):
            return self
        return self.model_copy(update={"options": self._options_of(plugin)})

    def _options_of(self, plugin: Plugin) -> dict[str, Scalar]:
        own = {k.removeprefix(f"{plugin.name}."): v for k, v in self.options.items() if "." in k}
        return {name: value for name, value in (self.options | own).items() if "." not in name}

    def _taking_options(self) -> list[Plugin]:
        return [plugin for plugin in self.plugins_in_use() if plugin.takes_options]

    def essentials(self) -> dict[str, Scalar]:
        """The settings that apply and differ from their defaults, and the code of the plug-ins in
        use. Equal essentials, equal solve."""
        return self._telling() | {f"plugins.{p.key}": p.code for p in self.plugins_in_use()}

    def effective(self) -> "Settings":
        """With all that does not apply at its default, so that no plug-in can depend on it."""
        plugins = {plugin.key: plugin for plugin in self.plugins_in_use()}
        return Settings().model_copy(update={"plugins": plugins}).with_parsed(self._telling())

    def _telling(self) -> dict[str, Scalar]:
        """Where only one plug-in reads options, it makes no difference how they were addressed."""
        readers = self._taking_options()
        settings = self.seen_by(readers[0].kind) if len(readers) == 1 else self
        return {
            key: value
            for key, value in settings.flat().items()
            if ("." in key or value != _FIELDS[key].default) and settings.applies(key)
        }


_FIELDS = Settings.model_fields
SETTING_NAMES = tuple(name for name in _FIELDS if name not in (*TABLES, "plugins"))
PROBLEM_SETTINGS: tuple[str, ...] = (
    "alpha",
    "variance_scale",
    "variance_power",
    "common_deviation",
)
PROBLEM_SETTINGS += ("vehicles", "budget", "budget_scale")
"""With the instance, they say what routes are worth."""
_OPTIONAL = [name for name in SETTING_NAMES if _FIELDS[name].default is None]
_THE_INSTANCES = {"n_vehicles": "vehicles", "time_budget": "budget, or budget_scale"}


def flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same settings, less the plug-ins and those not given, with tables as dotted keys."""
    flat = {}
    for key, value in values.items():
        is_table = key in TABLES or (str(key).startswith("options.") and key.count(".") == 1)
        if is_table and isinstance(value, Mapping):
            flat.update(flatten({f"{key}.{name}": item for name, item in value.items()}))
        elif key != "plugins" and (value is not None or key not in _OPTIONAL):
            flat[key] = value
    return flat


def check_options(keys: Collection[str], plugins: Collection[str]) -> None:
    if not plugins and (options := [key for key in keys if key.startswith("options.")]):
        raise InputError(f"{options[0]} is for a plug-in, and none is named under plugins")


def literal(text: str) -> Scalar:
    """A number or a switch, if the text spells one."""
    for kind in (int, float):
        with suppress(ValueError):
            if math.isfinite(number := kind(text)):
                return number
    return {"true": True, "false": False}.get(text.lower(), text)


def choices(name: str) -> list[str]:
    """The names that a setting takes; none for a number or a switch."""
    return [n for mark in _FIELDS[name].metadata if isinstance(mark, OneOf) for n in mark.names]


def parse_setting(key: str, value: Any, plugins: Collection[str] = ()) -> tuple[str, Scalar]:
    """The key and the value as they are stored, however they were spelt."""
    table, dot, parameter = key.partition(".")
    if dot and table == "options":
        owner, dot, name = parameter.rpartition(".")
        names = [plugin.partition(".")[2] for plugin in plugins]
        if dot and as_name(owner) not in names:
            hint = suggestion(owner, names) or "; name it under plugins"
            raise InputError(f"{key:.80} is for a plug-in {owner!r:.60}, and there is none{hint}")
        return f"options.{as_name(owner)}{dot}{name}", _option(name, value)
    if dot and table in TABLES:
        name, value = check_parameter(table, parameter, value)
        return f"{table}.{name}", value
    if key in TABLES:
        raise InputError(f"{key} takes parameters by name, as in {key}.NAME = VALUE")
    if key not in SETTING_NAMES:
        raise InputError(f"unknown setting {key!r:.60}{hint_for(key, _FIELDS)}")
    if names := choices(key):
        names += [name.partition(".")[2] for name in plugins if name.startswith(f"{key}.")]
        if (word := as_name(value)) not in names:
            is_file = key in KINDS and word.endswith(".py")
            hint = f"; name the file under plugins, as {key}.NAME" * is_file
            raise InputError(f"{key} cannot be {value!r:.60}{hint or suggestion(word, names)}")
        return key, word
    if isinstance(value, bool) and _FIELDS[key].annotation is not bool:
        raise InputError(f"{key} must be a number, not {str(value).lower()}")
    try:
        parsed = _adapter(key).validate_python(value.strip() if isinstance(value, str) else value)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].replace("Input should", "it must")
        raise InputError(
            f"{key} cannot be {value!r:.60}: {cause}{_percent_hint(key, value)}"
        ) from None
    return key, parsed + 0.0 if isinstance(parsed, float) else parsed  # no negative zero


def hint_for(key: str, known: Collection[str]) -> str:
    """The end of a message about an unknown key."""
    if key in _THE_INSTANCES:
        return (
            f"; {key} is the instance's own, and the setting in its place is {_THE_INSTANCES[key]}"
        )
    return suggestion(key, known)


def _option(name: str, value: Any) -> Scalar:
    if not re.fullmatch(r"[A-Za-z]\w{0,59}", name, re.ASCII):
        raise InputError(f"an option's name is letters, digits and underscores, not {name!r:.60}")
    value = value.item() if getattr(value, "shape", None) == () else value  # a NumPy number
    if isinstance(value, str) and value.isprintable():
        return value
    if isinstance(value, int | float) and abs(value) < (2**62 if type(value) is int else math.inf):
        return value
    raise InputError(f"options.{name} must be a number, a switch or text, not {value!r:.60}")


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    field = _FIELDS[name]
    annotated: Any = Annotated[field.annotation, None, *field.metadata]
    return TypeAdapter(annotated, config=ConfigDict(allow_inf_nan=False))


def _percent_hint(key: str, value: Any) -> str:
    with suppress(ValueError):
        if key == "alpha" and 50 <= (percent := float(str(value).rstrip("% "))) < 100:
            return f". Alpha is a probability: for {percent:g}% write {percent / 100:g}"
    return ""
