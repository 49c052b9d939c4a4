"""Users' text, made safe to show."""

import difflib
from collections.abc import Iterable


def printable(value: object) -> str:
    """The value as text, with control and formatting characters spelt out instead of obeyed."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object, limit: int = 60) -> str:
    """The value as it appears in a message: quoted if it is text, and short."""
    text = printable(repr(value))
    return text if len(text) <= limit else text[: limit - 1] + "…"


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    names = sorted(known)
    close = difflib.get_close_matches(str(word)[:100].lower(), names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names) or 'nothing'}"


def count(number: int, noun: str) -> str:
    """`1 link`, `2,000 links`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
