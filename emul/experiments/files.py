"""Write files whole, and say plainly why one cannot be written."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emul.errors import InputError
from emul.text import printable


@contextmanager
def accessing(path: Path) -> Iterator[None]:
    """Around any use of a file that is to be written. It makes the folder."""
    try:
        if path.exists() and not path.is_file():
            raise OSError(None, "it is a folder" if path.is_dir() else "it is not a plain file")
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        yield
    except OSError as error:
        raise InputError(printable(f"{path}: cannot write the file: {error.strerror}")) from None


def replace(path: Path, content: bytes) -> None:
    """All or nothing, also on a full disk or at a kill."""
    with accessing(path):
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".emul-{os.getpid()}.part")
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
