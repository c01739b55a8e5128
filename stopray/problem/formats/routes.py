"""Routes as a user gives them: as text, as lists or in a file; by number or by name."""

import json
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from stopray.errors import InputError, InputWarning, suggestion
from stopray.files import decode, read_bytes
from stopray.problem.instance import Instance

_MOST_MEGABYTES = 16
_FILE = r"(?i)[^|\n]*\.(json|txt|csv|sol)"
_EXAMPLE = 'write routes as in "2 7 5|9 4"'


def read_routes(given: Any, instance: Instance) -> list[list[int]]:
    """As indices, without the depots at their ends."""
    nodes = _Nodes(instance)
    if isinstance(given, np.ndarray) or (hasattr(given, "values") and hasattr(given, "dims")):
        given = np.asarray(given).squeeze().tolist()  # such as one cell of a dataset
    is_file = isinstance(given, str) and (os.path.isfile(given) or re.fullmatch(_FILE, given))
    if not (isinstance(given, os.PathLike) or is_file):
        return nodes.of_text(given) if isinstance(given, str) else nodes.of_lists(given)
    text = decode(read_bytes(path := Path(given), _MOST_MEGABYTES), str(path))
    try:
        if not text.strip():
            raise InputError("it is empty")
        return nodes.of_text(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Nodes:
    """Finds an instance's nodes by what a user calls them."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._last = instance, instance.n_nodes - 1
        self._named: dict[str, list[int]] = {}
        for index, name in enumerate(instance.names or ()):
            self._named.setdefault(_plain(name), []).append(index)

    def of_text(self, text: str) -> list[list[int]]:
        """Words that are all node numbers are taken so, as a dataset writes them."""
        if re.match(r'\s*(\{|\[\s*[\[\]\d"{])', text):
            try:
                return self.of_lists(json.loads(text))
            except (ValueError, RecursionError) as error:
                if isinstance(error, InputError):
                    raise
                raise InputError(f"the routes are not valid JSON: {error}") from None
        routes = [self._words(line) for line in re.split(r"[|\r\n]", text)]
        words = [word for route in routes for word in route]
        if not all(_is_digits(word) and 1 <= int(word) <= self._last + 1 for word in words):
            return [self._route(route) for route in routes]
        is_name = all(word in self._named for word in words)
        if is_name and any(int(word) - 1 not in self._named[word] for word in words):
            warnings.warn(
                "the routes are read as node numbers, though other nodes have those as names; to"
                f" mean the names, quote them: {json.dumps(routes):.60}",
                InputWarning,
                stacklevel=2,
            )
        return [self._route(list(map(int, route))) for route in routes]

    def _words(self, line: str) -> list[str]:
        """A name may hold spaces, or commas; the longest that matches is taken."""
        pieces, words, start = re.split(r"(\s*(?:->|→|[,;])\s*|\s+|(?<=\d)-(?=\d))", line), [], 0
        while start < len(pieces):
            ends = range(min(start + 41, len(pieces)), start, -1) if self._named else ()
            spans = (end for end in ends if (end - start) % 2 and pieces[start] and pieces[end - 1])
            end = next((e for e in spans if _plain("".join(pieces[start:e])) in self._named), 0)
            words.append("".join(pieces[start : end or start + 1]))
            start = (end or start + 1) + 1
        return [word for word in words if word]

    def of_lists(self, given: Any) -> list[list[int]]:
        """Numbers are node numbers, and text is a name before it is a number."""
        if isinstance(given, Mapping) or hasattr(given, "routes"):
            whole = given if isinstance(given, Mapping) else vars(given)
            if "routes" not in whole:
                raise InputError('the JSON has no key "routes"')
            if (name := whole.get("instance", self._instance.name)) != self._instance.name:
                message = f"the routes are for {name!r:.60}, and scored on {self._instance.name}"
                warnings.warn(message, InputWarning, stacklevel=2)
            if isinstance(given := whole["routes"], str):
                return self.of_text(given)
        if not _is_list(given):
            raise InputError(f"{given!r:.60} are no routes; {_EXAMPLE}, or as lists")
        routes: list[Any] = [
            r.get("nodes") if isinstance(r, Mapping) else getattr(r, "nodes", r) for r in given
        ]
        is_one = not any(map(_is_list, routes))
        if not (is_one or all(map(_is_list, routes))):
            raise InputError("the routes mix lists and single nodes; give each route as a list")
        return [self._route(list(route)) for route in ([routes] if is_one else routes)]

    def _route(self, stops: list[Any]) -> list[int]:
        route = [self._index(stop, k == len(stops) - 1) for k, stop in enumerate(stops)]
        route = route[route[:1] == [0] :]
        if route[-1:] == [0] and not self._returns():
            raise InputError(
                f"a route ends at the source, but here routes end at node {self._last + 1}"
            )
        return route[:-1] if route[-1:] in ([0], [self._last]) else route

    def _returns(self) -> bool:
        """Whether the destination is the source again."""
        instance = self._instance
        if instance.names and instance.names[0] == instance.names[-1]:
            return True
        if instance.mean is not None:
            return bool(
                np.array_equal(instance.mean[1:-1, 0], instance.mean[1:-1, -1])
                or instance.mean[0, -1] == 0 < instance.mean[1:-1, -1].max()
            )
        assert instance.coordinates is not None
        return bool(np.array_equal(instance.coordinates[0], instance.coordinates[-1]))

    def _index(self, stop: Any, is_last: bool) -> int:
        if isinstance(stop, str) and (found := self._named.get(_plain(stop))):
            if found == [0, self._last]:
                return found[is_last]
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found[:5])
                raise InputError(f"{stop!r:.60} is the name of nodes {numbers}; give its number")
            return found[0]
        number = int(stop) if isinstance(stop, str) and _is_digits(stop.strip()) else stop
        if isinstance(number, Real) and not isinstance(number, bool):
            if number in range(1, self._last + 2):
                return int(float(number)) - 1
            hint = f"; nodes count from 1, the source, to {self._last + 1}"
        else:
            hint = suggestion(str(stop), self._instance.names or ()) or f"; {_EXAMPLE}"
        raise InputError(f"{self._instance.name} has no node {stop!r:.60}{hint}")


def _plain(name: str) -> str:
    return " ".join(name.split())


def _is_digits(word: str) -> bool:
    return re.fullmatch("[0-9]{1,18}", word) is not None


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
