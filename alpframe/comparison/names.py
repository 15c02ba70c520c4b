"""Methods' names as people write them."""

from collections.abc import Iterable

from alpframe.registry import unknown_name


def short_name(label: str) -> str:
    """Shorten ``extender=alp extender.mu=2`` to ``alp mu=2``, for axes and printed tables."""
    words = label.split(" ")
    for group in ("extender", "embedder", "kernel"):
        words = [word.removeprefix(f"{group}=") for word in words]
    return " ".join(word.removeprefix("extender.") for word in words)


def method_named(name: str, labels: Iterable[str]) -> str:
    """Return the label that ``name`` stands for: in full, shortened, or by some of its words."""
    short = {label: short_name(label) for label in sorted(set(labels) - {""})}
    words = set(name.split())
    found = [label for label in short if name in (label, short[label])] or [
        label for label in short if words <= {*label.split(), *short[label].split()}
    ]
    if not found:
        raise ValueError(unknown_name("reference", name, short.values()))
    if len(found) > 1:
        raise ValueError(
            f"The reference {name!r} fits several methods: {', '.join(short[x] for x in found)}. "
            f"Name one, as in \"task.reference='{short[found[0]]}'\"."
        )
    return found[0]
