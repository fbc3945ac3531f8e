"""The failures that a caller can expect, each with a message fit to show a planner."""

from __future__ import annotations

from collections.abc import Iterable

from .messages import joined


class UavgisError(Exception):
    """Base of every expected failure."""


class InputError(UavgisError, ValueError):
    """A file, a value or an option cannot be used as it is."""


class NoPositionError(InputError):
    """The limits leave a UAV nowhere to be.

    There is no summary to hold the run's warnings, which often tell why. So they follow the reason
    in the message. A front end that has a place for warnings shows the two apart.
    """

    def __init__(self, reason: str, warnings: Iterable[str] = ()) -> None:
        self.reason = reason
        self.warnings = list(dict.fromkeys(warnings))
        super().__init__(joined("\nWarning: ", [reason, *self.warnings]))


class OutputError(UavgisError):
    """A result was not written. Whatever was on disk before is still whole."""


class CancelledError(UavgisError):
    """The progress callback asked to stop."""


def message_of(error: Exception) -> str:
    """Return an error's text with its references to options, which `str` would lose."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], str) else str(error)
