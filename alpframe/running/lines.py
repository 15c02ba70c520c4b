"""Read and rewrite a sweep's ``key=value`` lines before Hydra composes with them."""

import glob
import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from omegaconf import OmegaConf

from alpframe.running.config.groups import GROUPS, IN_MEMORY, WRAP
from alpframe.running.config.quoting import key_of, written
from alpframe.running.errors import key_at_fault

Composed = TypeVar("Composed")


@dataclass(frozen=True)
class Naming:
    """Names a sweep's jobs by the values that set them apart."""

    swept: Container[str] = field(default_factory=frozenset)
    by_stem: bool = False
    """Whether the data came from a pattern, or from memory."""
    fixed: Container[str] = frozenset()
    """The other keys that the user gave, and that bear on the result."""

    def __call__(self, lines: Sequence[str], stem: str = "") -> str:
        return " ".join(
            f"data={stem}" if self.by_stem and stem and key_of(line) == "data.path" else line
            for line in lines
            if key_of(line) in self.swept
        )

    def unswept(self, lines: Sequence[str]) -> list[str]:
        """Return the lines that a job has in common with the others."""
        return [line for line in lines if key_of(line) in self.fixed]


def raw(node: Any) -> Any:
    """Return a node's content with every ``${...}`` as written: each job resolves its own."""
    return OmegaConf.to_container(node, resolve=False)


def parsed(line: str, loader: ConfigLoader | None = None) -> Override:
    """Parse one line; ``glob()`` needs the loader."""
    return OverridesParser.create(loader).parse_overrides([line])[0]


def alternatives(line: str, loader: ConfigLoader) -> list[str]:
    """Return a line for each value of a sweep; an interval has none."""
    override = parsed(line, loader)
    if override.is_hydra_override() or not override.is_sweep_override():
        return [line]
    if not override.is_discrete_sweep():
        return []
    if not (values := [*override.sweep_string_iterator()]):
        raise ValueError(f"{line} sweeps over no values.")
    return [f"{override.get_key_element()}={value}" for value in values]


def first_job(lines: Sequence[str], loader: ConfigLoader) -> list[str]:
    """Narrow every sweep to its first value.

    Hydra would compose a sweep's own config with the *default* choice of each swept group, and so
    refuse ``embedder=dm,sc embedder.sigma=2``, because the default embedder has no ``sigma``.
    """
    return [first for line in lines for first in alternatives(line, loader)[:1]]


def without_foreign_keys(
    compose: Callable[[list[str]], Composed], lines: Sequence[str]
) -> tuple[Composed, list[str]]:
    """Compose without the keys that the chosen components lack; also return the lines taken."""
    try:
        return compose([*lines]), [*lines]
    except Exception as error:
        key = key_at_fault(error) or ""
        rest = [line for line in lines if not f"{key_of(line)}.".startswith(f"{key}.")]
        if key.partition(".")[0] not in (*GROUPS, WRAP) or len(rest) == len(lines):
            raise
    return without_foreign_keys(compose, rest)


def with_files(line: str) -> str:
    """Turn patterns in ``data.path`` into a sweep over the files that they match."""
    if key_of(line) != "data.path":
        return line
    override = parsed(line)
    values = [*override.sweep_iterator()] if override.is_choice_sweep() else [override.value()]
    paths: list[Any] = [each.text if isinstance(each, QuotedString) else each for each in values]
    if not any(map(is_pattern, paths)):
        return line
    files = dict.fromkeys(file for path in paths for file in matches(path))
    return f"{override.get_key_element()}={','.join(map(written, files))}"


def is_pattern(path: object) -> bool:
    """Tell whether a path has wildcards, and is not itself the name of a file."""
    if not isinstance(path, str) or "${" in path or path == "???" or path.startswith(IN_MEMORY):
        return False
    return bool(re.search(r"[*?]|\[.+\]", path)) and not Path(path).expanduser().exists()


def matches(path: str) -> list[str]:
    """Return the sorted matches of a pattern, or else the path itself."""
    if not is_pattern(path):
        return [path]
    if found := glob.glob(str(Path(path).expanduser()), recursive=True):  # noqa: PTH207
        return sorted(found)
    raise ValueError(f"No file matches {path}, seen from {Path.cwd()}.")
