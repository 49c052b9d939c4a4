"""The two errors, which say who was at fault, and the one warning."""

import warnings

from emul.text import printable


class InputError(ValueError):
    """A file or an option is wrong. The message names the file, the place and the cause."""


class ProtocolError(Exception):
    """A protocol misused its board, raised an exception or broke a promise.

    `node` is an id, or None where no single node is at fault. `phase` is None for a whole cycle.
    """

    def __init__(self, cause: str, node: str | int | None, cycle: int, phase: int | None) -> None:
        super().__init__(cause, node, cycle, phase)
        self.cause = cause
        self.node = node
        self.cycle = cycle
        self.phase = phase

    def __str__(self) -> str:
        place = {"node": self.node, "cycle": self.cycle, "phase": self.phase}
        known = ", ".join(f"{name} {printable(value)}" for name, value in place.items() if value is not None)
        return f"{known}: {self.cause}"


class Note(UserWarning):
    """Something was merged, dropped or assumed. The command line prints these on standard error."""


def note(message: str) -> None:
    warnings.warn(message, Note, stacklevel=2)
