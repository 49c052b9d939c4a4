"""Write files whole, and say plainly why one cannot be written."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emul.errors import InputError
from emul.system import drafting, require_plain
from emul.text import printable


@contextmanager
def accessing(path: Path) -> Iterator[None]:
    """Around any use of a file that is to be written. It makes the folder."""
    try:
        require_plain(path)
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        yield
    except OSError as error:
        raise InputError(printable(f"{path}: cannot write the file: {error.strerror}")) from None


def replace(path: Path, content: bytes) -> None:
    """All or nothing, also on a full disk or at a kill."""
    with accessing(path), drafting(path) as file:
        file.write(content)
