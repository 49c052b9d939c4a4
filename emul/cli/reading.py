"""The options on how to read a topology file, one for each field of `emul.topology.sources.Reading`."""

from collections.abc import Callable
from typing import Any, TypeVar

_Command = TypeVar("_Command", bound=Callable[..., Any])


def reading_options(command: _Command) -> _Command:
    return command
