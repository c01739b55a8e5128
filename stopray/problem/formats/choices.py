"""The user's word on a conversion: which column is what, its unit, and what to ignore."""

import shlex
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from stopray.errors import InputError, suggestion
from stopray.problem.formats.numbers import plain
from stopray.problem.formats.units import BRACKETS, Unit, unit_alone

_ROLES = {
    **{role: role for role in ("profit", "id", "name", "x", "y", "service")},
    "lat": "latitude",
    "lon": "longitude",
    "service_sd": "service deviation",
    "service_variance": "service variance",
    **{role: role for role in ("origin", "destination", "mean", "deviation", "variance")},
}
"""By the word that a flag uses."""
_ALIASES = {"lng": "longitude", "sd": "deviation", "times": "mean", "time": "mean"}
_WITH_UNITS = ("x", "y", "service", "service deviation", "service variance")
WITH_UNITS = (*_WITH_UNITS, "mean", "deviation", "variance")


def flag_word(role: str) -> str:
    return next(word for word, meant in _ROLES.items() if meant == role)


def typed(name: str) -> str:
    """A column's name as a shell takes it."""
    return shlex.quote("".join(filter(str.isprintable, " ".join(name[:200].split()))))


def folded(text: str) -> str:
    """Without what a reader of the text would not tell apart: case, spacing and quotes."""
    return unicodedata.normalize("NFC", " ".join(plain(text).split())).casefold()


class Choices:
    """Remembers which of them met a column, because a mistyped one must not pass in silence."""

    def __init__(
        self,
        columns: Mapping[str, str] | None = None,
        ignore: Iterable[str] = (),
        units: Mapping[str, str] | None = None,
    ) -> None:
        self.columns = _by_role("--column", columns or {})
        self.units = {
            role: _unit(role, text) for role, text in _by_role("--unit", units or {}).items()
        }
        self._ignore = [ignore] if isinstance(ignore, str) else list(map(str, ignore))
        self._met: set[str] = set()
        self._seen: dict[str, None] = {}

    def ignored(self, names: Sequence[str]) -> set[int]:
        return {k for word in self._ignore for k in named(word, names)}

    def meet(self, names: Sequence[str], roles: Iterable[str] = ()) -> None:
        """Note the columns of a file that is read, and the roles that it fills."""
        self._seen |= dict.fromkeys(names)
        self._met |= {f"ignore {word}" for word in self._ignore if named(word, names)}
        self._met |= set(roles)

    def check_all_met(self) -> None:
        for word in self._ignore:
            if f"ignore {word}" not in self._met:
                hint = suggestion(word, filter(None, self._seen))
                raise InputError(f"--ignore {typed(word)}: there is no such column{hint}")
        for role, name in self.columns.items():
            if role not in self._met:
                raise InputError(
                    f"--column {flag_word(role)}={typed(name)}: that role is for rows of pairs"
                    " in --times, and there are none"
                )
        for role in self.units.keys() - self._met - {"mean"}:
            raise InputError(f"--unit {flag_word(role)}: no column has that role")


def named(word: str, names: Sequence[str]) -> list[int]:
    """The columns that the user's word names: exactly, or loosely, or without their brackets."""
    for form in (str, folded, _without_brackets):
        if found := [k for k, name in enumerate(names) if form(name) in (word, folded(word))]:
            return [k for k in found if names[k] == word] or found
    return []


def _without_brackets(name: str) -> str:
    return folded(BRACKETS.sub("", unicodedata.normalize("NFKC", name)))


def _by_role(flag: str, given: Mapping[str, str]) -> dict[str, str]:
    known = _ROLES | _ALIASES | {role.replace(" ", "_"): role for role in _ROLES.values()}
    values: dict[str, str] = {}
    for word, value in given.items():
        if not (role := known.get("_".join(folded(word).replace("-", " ").split()))):
            raise InputError(f"{flag}: there is no role {word!r:.40}{suggestion(word, _ROLES)}")
        if role in values:
            raise InputError(f"{flag}: the role {flag_word(role)} is given twice")
        if not str(value).strip():
            raise InputError(f"{flag} {word}= lacks its value")
        values[role] = str(value)
    return values


def _unit(role: str, text: str) -> Unit:
    if role not in WITH_UNITS:
        raise InputError(f"--unit: {flag_word(role)} has no unit")
    unit = unit_alone("min" if text.strip() == "m" and role.startswith("service") else text)
    if unit is None or unit.kind not in ("time", "length"):
        raise InputError(
            f"--unit: {text!r:.40} is no unit; choose from ms, s, min, h, days, m, km, ft, mi"
        )
    return unit
