"""Messages about names and failures."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """Word the error for a name that is not among ``known``, suggesting the nearest."""
    known = list(known)
    nearest = get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {name!r}.{suggestion} Known: {', '.join(known)}."


def clash(kind: str, name: str, origins: Iterable[str]) -> str:
    """Word the error for a name that has several sources."""
    return (
        f"The {kind} name {name!r} has more than one source: {' and '.join(origins)}. "
        "Rename or remove one."
    )


def cause(error: BaseException, filename: str | None = None) -> str:
    """Word a plugin's exception in one line, with the line of ``filename`` that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == filename]
    place = f"line {lines[-1]}: " if lines else ""
    return f"{place}{type(error).__name__}: {' '.join(str(error).split()).rstrip('.')}"
