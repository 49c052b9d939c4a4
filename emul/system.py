"""The little that emul needs from the operating system: files written whole, and the number of cores."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def is_foreign(path: Path, mark: bytes, whole: bool = False) -> bool:
    """Whether a file holds something that does not begin with `mark`, or with `whole`, is not just that."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(mark) + whole) not in (mark, b"")


def require_plain(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise OSError(None, "it is a folder" if path.is_dir() else "it is not a plain file")


@contextmanager
def drafting(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete: all or nothing, also on a full disk."""
    require_plain(path)
    target = Path(os.path.realpath(path))
    if not target.parent.exists():
        target.parent.mkdir(parents=True)
    draft = target.with_name(f".emul-{os.urandom(8).hex()}.part")
    try:
        with draft.open("wb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        if draft.exists():
            draft.unlink()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
