"""Write a generated file without losing one of the user's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from emul.errors import InputError
from emul.system import drafting, is_foreign
from emul.text import printable


@contextmanager
def replacing(path: Path, mark: bytes, what: str, whole: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete.

    An older one must begin with `mark`, or with `whole` be nothing else.
    """
    try:
        if is_foreign(path, mark, whole):
            raise OSError(None, "the file exists and is not as emul wrote it; name another with -o")
        with drafting(path) as file:
            yield file
    except OSError as error:
        raise InputError(printable(f"{path}: cannot write the {what}: {error.strerror}")) from None
