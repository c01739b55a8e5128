"""A command's flags, which follow from the settings."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from stopray.methods.settings import SETTING_NAMES, Settings, choices

METAVARS = {"plugins": "KIND.NAME=FILE"}

_Command = Callable[..., None]


def with_setting_flags(
    names: Iterable[str], *, has_defaults: bool = True
) -> Callable[[_Command], _Command]:
    """For a command that ends in `**flags`. Without defaults, a flag that is not given is None."""

    def decorate(command: _Command) -> _Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        flags = [_flag(name, has_defaults) for name in names]
        command.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        return command

    return decorate


def _flag(name: str, has_default: bool) -> inspect.Parameter:
    """Values other than switches arrive as text, so that a flag and a spec key read alike."""
    field = Settings.model_fields[name]
    kind: Any = bool if field.annotation is bool else str
    default, metavar = field.default if has_default else None, "|".join(choices(name)) or "NUMBER"
    if name not in SETTING_NAMES:
        kind, default, metavar = list[str] | None, None, METAVARS.get(name, "NAME=VALUE")
    spellings = [f"--{name}", f"--{name[:-1]}"] if name in ("options", "plugins") else []
    option = typer.Option(
        *spellings, help=f"{field.description}.", metavar=None if kind is bool else metavar
    )
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=Annotated[kind, option])
