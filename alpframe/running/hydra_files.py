"""The files in which Hydra describes a run.

Hydra would write them before the job begins, over those of an earlier run and with any password
in them, so alpframe writes them in its place.
"""

import re
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

from alpframe.running.lines import raw
from alpframe.runtime.passwords import without_passwords

_TURNED_OFF = "hydra.output_subdir=null"
_EXPONENT = re.compile(r"[-+]?[\d_.]+[eE][-+]?\d+$")


def take_over(config: DictConfig) -> str | None:
    """Keep Hydra from writing a job's files, and return the subfolder that they belong in."""
    subfolder, config.hydra.output_subdir = config.hydra.output_subdir, None
    config.hydra.overrides.hydra.append(_TURNED_OFF)  # workers compose their jobs anew
    return subfolder


def of_job(config: DictConfig, hydra: DictConfig, subfolder: str | None) -> dict[str, str]:
    """Return the texts by their paths in the job's folder."""
    if subfolder is None:
        return {}
    contents = {
        "config.yaml": raw(config),
        "hydra.yaml": {"hydra": _as_given(hydra, subfolder)},
        "overrides.yaml": raw(hydra.overrides.task),
    }
    return {f"{subfolder}/{name}": _as_yaml(content) for name, content in contents.items()}


def write_for_sweep(config: DictConfig, subfolder: str | None, folder: Path) -> None:
    """Write a sweep's ``multirun.yaml``."""
    content = raw(config) | {"hydra": _as_given(config.hydra, subfolder)}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "multirun.yaml").write_text(_as_yaml(content), encoding="utf-8")


def _as_given(hydra: DictConfig, subfolder: str | None) -> dict[str, Any]:
    content: Any = OmegaConf.to_container(hydra, enum_to_str=True)
    lines = content["overrides"]["hydra"]
    content["overrides"]["hydra"] = [line for line in lines if line != _TURNED_OFF]
    return {**content, "output_subdir": subfolder}


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Quotes text such as 1e3, which Hydra would read as a number. OmegaConf's own is slow."""


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", _EXPONENT, [*"+-.0123456789"])


def _as_yaml(content: Any) -> str:
    content = without_passwords(content)
    try:
        return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
    except (yaml.YAMLError, UnicodeError):  # a Path, or a file name that is no valid UTF-8
        return OmegaConf.to_yaml(content)
