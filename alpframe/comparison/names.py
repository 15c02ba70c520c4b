"""Methods' names as people write them."""

import re
from collections.abc import Iterable

from alpframe.registry import unknown_name


def short_name(label: str) -> str:
    """Shorten a label for axes and printed tables.

    >>> short_name("extender=alp extender.mu=2 wrap=[learned_metric,conformal]")
    'alp+learned_metric+conformal mu=2'
    >>> short_name("extender=conformal extender.extender=nn")
    'nn+conformal'
    """
    chain: list[str] = []
    words = []
    for word in label.split(" "):
        key, _, value = word.partition("=")
        if re.fullmatch(r"(extender\.)*extender", key):
            chain.insert(0, value)
        elif key == "wrap":
            chain += re.findall(r"[^\[\],]+", value)
        else:
            words.append(re.sub(r"^(embedder=|kernel=|extender\.|wrap\.)", "", word))
    first = 1 if label.startswith("embedder=") else 0  # in the order in which they act
    return " ".join([*words[:first], *filter(None, ["+".join(chain)]), *words[first:]])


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
