"""Read the command line's ``key=value`` arguments before Hydra composes with them."""

from collections.abc import Container, Sequence

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from omegaconf import DictConfig

from alpframe.tracking.record import fingerprint

_HOW_NOT_WHAT = ("launcher", "n_jobs", "resume", "tracking")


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


def sweep_lines(config: DictConfig) -> dict[str, str]:
    """Return the overrides that a sweep varies, by key."""
    return {key: str(o.input_line) for key, o in _by_key(config).items() if o.is_sweep_override()}


def sweep_identity(config: DictConfig) -> str:
    """Return a digest that is the same for two commands that ask for the same jobs."""
    asked = {
        key: override.input_line
        for key, override in _by_key(config).items()
        if key.lstrip("+").partition(".")[0] not in _HOW_NOT_WHAT
    }
    return fingerprint([config.hydra.job.config_name, asked])


def job_name(overrides: Sequence[str], swept: Container[str]) -> str:
    """Name a job of a sweep by the values that set it apart."""
    return " ".join(line for line in overrides if line.partition("=")[0] in swept)


def _by_key(config: DictConfig) -> dict[str, Override]:
    """Return a sweep's overrides: those of ``hydra.sweeper.params``, then the command line's."""
    params = config.hydra.sweeper.get("params") or {}
    lines = [*(f"{key}={value}" for key, value in params.items()), *config.hydra.overrides.task]
    return {o.get_key_element(): o for o in OverridesParser.create().parse_overrides(lines)}
