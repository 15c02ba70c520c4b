"""Refuse data that would not leave room for the copies that a run makes."""

from alpframe.runtime.memory import available_bytes

_ALWAYS_ALLOWED = 2**26
_COPIES = 6


def check_size(
    n_bytes: float, max_gb: float | None, remedy: str = "Use fewer rows or columns"
) -> None:
    """Raise ``MemoryError`` above ``max_gb``, which is by default a share of the free memory."""
    if max_gb is None and n_bytes < _ALWAYS_ALLOWED:
        return
    limit = available_bytes() / _COPIES / 1e9 if max_gb is None else max_gb
    if n_bytes > limit * 1e9:
        raise MemoryError(
            f"It needs at least {n_bytes / 1e9:.3g} GB once unpacked, and the limit is "
            f"{limit:.3g} GB. {remedy}, or raise data.max_gb."
        )
