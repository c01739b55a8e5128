"""The errors that stopray raises on purpose. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class StoprayError(Exception):
    """Base of every error below."""


class InputError(StoprayError, ValueError):
    """A file, spec, setting or argument is wrong."""


class MissingChaoError(InputError):
    """Chao instances are named that have not been fetched."""


class SetupError(StoprayError):
    """The machine cannot run the solve at all: no licence, or a missing package."""


class ClusterError(StoprayError):
    """Ray's head was lost in the middle of a sweep."""


class LicenceBusyError(StoprayError):
    """The licence server has no free seat or does not answer; a later try may succeed."""

    NAMELESS = "this machine cannot look up the name of Gurobi's server"
    BY_MACHINE = "the Gurobi web licence has no session free"
    """Causes that the driver, which gets only the message, treats in their own way."""


class ModelTooLargeError(StoprayError):
    """The Gurobi licence refuses this model for its size."""


class SolverError(StoprayError):
    """A solver stopped for a reason other than optimality or the time limit."""


class CheckError(StoprayError):
    """A solution failed the independent check."""


class PluginError(StoprayError):
    """A plug-in raised an error, or returned something that cannot be used."""


class StorageError(StoprayError):
    """A file could not be written. What was there before is intact."""


class InputWarning(UserWarning):
    """Part of the input is ignored, or it may not be what was meant."""


class ReportNote(UserWarning):
    """A table or plot pools settings, lacks cells, or differs from the paper in its set-up."""


class SolverWarning(UserWarning):
    """The solver ran otherwise than the settings describe."""


class AuditWarning(UserWarning):
    """The audit found a wrong solution, or two cells that contradict each other."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the known one that it misspells or shortens, or
    else all of them."""
    options, word = {option.lower(): option for option in known}, word.lower()[:100]
    longer = [option for option in options if len(word) > 3 and word in option]
    close = [o for o in difflib.get_close_matches(word, options) if _is_slip(word, o)]
    if likely := longer if len(longer) == 1 and not close[1:] else close:
        return f"; did you mean {options[likely[0]]!r:.200}?"
    shown = (option[:80] for option in options.values())
    return f"; choose from {', '.join(shown)}" if 0 < len(options) <= 45 else ""


def _is_slip(word: str, option: str) -> bool:
    """Whether they differ in a letter or, if long, in two."""
    blocks = difflib.SequenceMatcher(None, word, option).get_opcodes()
    edits = sum(max(i2 - i1, j2 - j1) for tag, i1, i2, j1, j2 in blocks if tag != "equal")
    return edits <= 1 + (len(option) > 5) or sorted(word) == sorted(option)
