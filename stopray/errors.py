"""The errors that stopray raises on purpose. Each message names the cause and the remedy."""


class StoprayError(Exception):
    """Base of every error below."""


class InputError(StoprayError, ValueError):
    """A file, spec, setting or argument is wrong."""


class SetupError(StoprayError):
    """The machine cannot run the solve at all: no licence, or a missing package."""


class LicenceBusyError(StoprayError):
    """The licence server has no free seat or does not answer; a later try may succeed."""


class ModelTooLargeError(StoprayError):
    """The Gurobi licence refuses this model for its size."""


class SolverError(StoprayError):
    """A solver stopped for a reason other than optimality or the time limit."""


class CheckError(StoprayError):
    """A solution failed the independent check."""
