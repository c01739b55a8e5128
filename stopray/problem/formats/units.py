"""Units of time and length, as the name of a column spells them."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from stopray.problem.arrays import Floats
from stopray.problem.formats.numbers import plain


class Unit(NamedTuple):
    name: str
    kind: str
    size: Fraction = Fraction(1)
    """In seconds or in metres."""

    def convert(self, values: Floats, target: "Unit", power: int = 1) -> Floats:
        ratio = (self.size / target.size) ** power
        return values * float(ratio.numerator) / float(ratio.denominator)


SECONDS = Unit("seconds", "time")
MINUTES = Unit("minutes", "time", Fraction(60))
HOURS = Unit("hours", "time", Fraction(3600))
DAYS = Unit("days", "time", Fraction(86400))
METRES = Unit("metres", "length")
KM = Unit("km", "length", Fraction(1000))
DEGREES = Unit("degrees", "angle")

_SPELLINGS = {
    Unit(
        "milliseconds", "time", Fraction(1, 1000)
    ): "ms|毫秒|msecs?|millis|millise[ck][ou]nd(s|e[ns]?)?",
    SECONDS: "s|se[ckg]s?|se[ckg][ou]nd(e[nrs]?|[siy]|os?)?|с|сек(унды?)?|秒钟?|초",  # noqa: RUF001
    MINUTES: "mins?|mn|minut(e[nrs]?|[iy]|os?|ter)?|dk|dakika|мин(уты?)?|分[钟鐘]?|분",
    HOURS: "h|hrs?|hours?|stunden?|heures?|horas?|ore|uur|uren|timmar|godz(iny?)?|saat"
    "|ч|час(ы|ов)?|小[时時]",
    DAYS: "days?|tage?|jours?|d[ií]as?|giorni|dagen",
    METRES: "m|met(er[ns]?|res?|ros?|r[iy])|mètres?|м|метр(ы|ов)?|米",
    KM: "kms?|[kq]u?il[oóô]m(et(er[ns]?|res?|ros?|r[iy])|ètres?)|chilometri|км|公里|千米",
    Unit("cm", "length", Fraction(1, 100)): "cm|centimet(er|re)s?",
    Unit("feet", "length", Fraction("0.3048")): "ft|feet|foot",
    Unit("yards", "length", Fraction("0.9144")): "yds?|yards?",
    Unit("miles", "length", Fraction("1609.344")): "mi|miles?|meilen?",
    Unit("nautical miles", "length", Fraction(1852)): "nmi?",
    DEGREES: "°|degs?|degrees?|degrés?|grad(os|i|en)?",
    Unit("per cent", "share"): "%|pct|percent",
}
_ONLY_ALONE = {"std": HOURS, "d": DAYS, "時間": HOURS}  # in a longer name they mean other things

BRACKETS = re.compile(r"\s{0,20}(\([^()]{0,80}\)|\[[^][]{0,80}\])")
_WORD = re.compile(r"[^\W\d_]+|\d+|[%°]")
_GLUED = re.compile(
    r"(.*(?:service|dwell|time|duration|zeit|dauer)|[xy](?=k?m$))(.{2,}|m)"
    r"|(.{2,}?)((?:milli)?(?:seconds|sekunden)|minute[ns]|stunden|hours|分[钟鐘]?|毫?秒|小[时時])"
)
_SCALED = re.compile(r"(^|\b(in|of|per|x) ?|[*/\xd7] ?)(?!1 )[\d.,]+ ?[^\W\d_]")
_NOT_BEFORE_UNIT = re.compile(r"\d+|per|pro|p[ao]r|of|by|rush|peak|week|work(ing)?")
_LONGEST_NAME = 200


class Name(NamedTuple):
    """The name of a column, taken apart."""

    whole: str
    """Its letters and digits outside brackets, in lower case."""
    stem: str
    """The same without the unit."""
    units: tuple[Unit, ...]
    remark: str
    """What stands where a unit would, if it is none: `(avg)`, or the end of `rush_hour`."""
    is_scaled: bool
    """Whether the brackets hold a multiple of a unit, such as (10 min)."""


@lru_cache(maxsize=4096)
def unit_spelled(word: str) -> Unit | None:
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, word)), None)


def unit_alone(text: str) -> Unit | None:
    """The unit, if the text is nothing else."""
    word = text.strip(" .").casefold()
    return unit_spelled(word) or _ONLY_ALONE.get(word)


@lru_cache(maxsize=4096)
def parse_name(name: str, is_time: bool = False) -> Name:
    """In the name of a time, `m` is minutes, unless it speaks of a distance."""
    text = unicodedata.normalize("NFKC", plain(name[:_LONGEST_NAME]))
    text = re.sub(r"(?i)(minute|hour|second|mile|met(?:er|re)|day)\(s\)", r"\1s", text)
    inside = " ".join(part[1:-1] for part in BRACKETS.findall(text))
    words = words_of(BRACKETS.sub(" ", text))

    def meant(word: str) -> Unit | None:
        if word == "m" and is_time and not re.search("(?i)dist|length|strecke|entfern", text):
            return MINUTES
        return unit_spelled(word)

    places = [k for k, word in enumerate(words) if meant(word) and _may_be_unit(words, k)]
    doubtful = [k for k in places if k and _NOT_BEFORE_UNIT.fullmatch(words[k - 1])]
    places = [k for k in places if k not in doubtful]
    filler = [k - 1 for k in places if k and words[k - 1] in ("in", "en", "em")]
    filler += [k + 1 for k in places if words[k + 1 : k + 2] in (["2"], ["sq"], ["squared"])]
    stem = "".join(word for k, word in enumerate(words) if k not in places + filler)
    bracketed = [unit for word in words_of(inside) if (unit := meant(word))]
    if not bracketed and (unit := unit_alone(inside)):
        bracketed = [unit]
    units = tuple(dict.fromkeys(bracketed or filter(None, (meant(words[k]) for k in places))))
    whole = "".join(filter(str.isalnum, words))
    is_scaled = bool(bracketed and _SCALED.search(inside))
    remark = inside.strip() or " ".join(words[k] for k in doubtful)
    return Name(whole, stem, units, "" if units else remark, is_scaled)


def words_of(text: str) -> list[str]:
    words = []
    spaced = "".join(a + " " * (b.isupper() and not a.isupper()) for a, b in pairwise(f"{text} "))
    for word in _WORD.findall(spaced.casefold()):
        glued = _GLUED.fullmatch(word)
        parts = list(filter(None, glued.groups())) if glued else [word]
        words += parts if unit_spelled(parts[-1]) else [word]
    return words


def _may_be_unit(words: list[str], place: int) -> bool:
    """In `min_time` and `second_leg` the first word is no unit, nor is a stray letter."""
    word = words[place]
    if len(word) == 1:
        return place >= max(len(words) - 2, 1)
    if place == 0:
        return len(words) == 1 or (len(word) > 4 and word != "second")
    return True
