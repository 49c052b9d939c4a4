"""Write a generated file without losing one of the user's."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from emul.errors import InputError
from emul.text import printable


@contextmanager
def replacing(path: Path, mark: bytes, what: str, whole: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete.

    An older one must begin with `mark`, or with `whole` be nothing else.
    """
    try:
        target = Path(os.path.realpath(path))
        if target.is_file():
            with target.open("rb") as old:
                if old.read(len(mark) + whole) not in (mark, b""):
                    raise OSError(None, "the file exists and is not as emul wrote it; name another with -o")
        elif os.path.exists(path):
            raise OSError(None, "it is a folder" if path.is_dir() else "it is not a plain file")
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".emul-", dir=target.parent) as folder:
            draft = Path(folder, "draft")
            with draft.open("wb") as file:
                yield file
            draft.replace(target)
    except OSError as error:
        raise InputError(printable(f"{path}: cannot write the {what}: {error.strerror}")) from None
