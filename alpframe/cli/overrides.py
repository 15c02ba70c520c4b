"""Read the command line's ``key=value`` arguments before Hydra composes with them."""

from collections.abc import Sequence

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import DictConfig


def quoted(text: str) -> str:
    """Return text as a value in Hydra's grammar."""
    return QuotedString(text, Quote.single).with_quotes()


def first_job(overrides: Sequence[str], loader: ConfigLoader) -> list[str]:
    """Narrow every sweep to its first value.

    Hydra would compose a sweep's own config with the *default* choice of each swept group, and so
    refuse ``embedder=dm,sc embedder.sigma=2``, because the default embedder has no ``sigma``.
    """
    narrowed = []
    for override in OverridesParser.create(loader).parse_overrides(list(overrides)):
        if override.is_hydra_override() or not override.is_sweep_override():
            narrowed.append(str(override.input_line))
        elif override.is_discrete_sweep():
            first = next(override.sweep_string_iterator(), None)
            if first is None:
                raise ValueError(f"{override.input_line} sweeps over no values.")
            narrowed.append(f"{override.get_key_element()}={first}")
    return narrowed


def swept_keys(config: DictConfig) -> set[str]:
    """Return the keys that a sweep varies, on the command line or in ``hydra.sweeper.params``."""
    params = config.hydra.sweeper.get("params") or {}
    lines = [*(f"{key}={value}" for key, value in params.items()), *config.hydra.overrides.task]
    last = {o.get_key_element(): o for o in OverridesParser.create().parse_overrides(lines)}
    return {key for key, override in last.items() if override.is_sweep_override()}


def job_name(overrides: Sequence[str], swept: set[str]) -> str:
    """Name a job of a sweep by the values that set it apart."""
    return " ".join(line for line in overrides if line.partition("=")[0] in swept)
