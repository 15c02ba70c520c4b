"""What the user asked for, in the command's words, and the config that it composes to."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from alpframe.running import hydra_private
from alpframe.running.config.quoting import key_of, protected, quoted
from alpframe.running.config.saved import repeating, saved_config, saved_digest
from alpframe.running.lines import first_job, raw, with_files, without_foreign_keys

_MAIN = "config"


def parser() -> ArgumentParser:
    """Return the parser of the command's words."""
    flags = hydra_private.flags()
    flags.prog = "alpframe"
    return flags


@dataclass
class Request:
    """The user's words, with a Hydra that can compose them."""

    hydra: hydra_private.Hydra
    args: Namespace
    expected_digest: str = ""
    """Of the data of the run that this one repeats."""

    def compose(self) -> tuple[DictConfig, HydraContext]:
        """Compose the config of the run, or of the sweep as a whole."""
        lines = self.args.overrides
        narrowed = first_job(lines, self.hydra.config_loader)
        config, taken = without_foreign_keys(self._load, narrowed)
        if self.args.multirun or config.hydra.mode == RunMode.MULTIRUN:
            _prepare_sweep(config, lines)
        elif sweeps := [line for line in lines if line not in narrowed]:
            raise ValueError(
                f"{sweeps[0]} is a sweep: add -m to run it, or call alpframe.sweep. A list is "
                "written key=[a,b], and text with a comma \"key='a,b'\"."
            )
        elif patterns := [line for line in lines if with_files(line) != line]:
            raise ValueError(f"{patterns[0]} is a sweep: add -m, or call alpframe.sweep.")
        else:
            config = config if taken == lines else self._load(lines)  # names the unknown key
            config.hydra.mode = RunMode.RUN
        return config, hydra_private.context_of(self.hydra, config)

    def _load(self, lines: Sequence[str]) -> DictConfig:
        loader = self.hydra.config_loader
        return loader.load_configuration(self.args.config_name, [*lines], RunMode.MULTIRUN)


@contextmanager
def requested(args: Namespace) -> Iterator[Request]:
    """Start Hydra for parsed words."""
    if args.config_path or args.experimental_rerun:
        raise ValueError("That flag is not supported; add configs of your own with --config-dir.")
    if not args.shell_completion:
        args.overrides = [protected(override) for override in args.overrides]
    folder = Path(args.config_dir).expanduser().absolute() if args.config_dir else None
    if folder and not folder.is_dir():
        raise ValueError(f"--config-dir: there is no folder {folder}.")
    is_named = args.config_name is not None
    args.config_name, digest = (args.config_name or _MAIN).removesuffix(".yaml"), ""
    is_main = args.config_name == _MAIN
    if folder and is_main and (saved := saved_config(folder)):
        changed = {key_of(line).partition(".")[0] for line in args.overrides}
        digest = "" if changed & {"data", "seed", "task"} else saved_digest(folder)
        args.overrides, folder = repeating(saved, folder, args.overrides), None
    catalogue = "outline" if args.help or args.hydra_help or args.shell_completion else "choices"
    # The user's own config.yaml would be hidden by ours.
    first = bool(folder and is_named and is_main and (folder / f"{_MAIN}.yaml").is_file())
    with hydra_private.started(folder, folder_first=first, catalogue=catalogue) as hydra:
        yield Request(hydra, args, digest)


def _prepare_sweep(config: DictConfig, lines: list[str]) -> None:
    """Workers compose their jobs anew from the overrides, and may start in another folder."""
    hydra, own = config.hydra, raw(config.hydra.overrides.hydra)
    folder = raw(hydra.sweep)["dir"]
    if not Path(hydra.sweep.dir).is_absolute():
        folder = str(Path(folder).absolute())
    hydra.mode, hydra.sweep.dir = RunMode.MULTIRUN, folder
    hydra.overrides.task = [line for line in lines if line not in own]
    hydra.overrides.hydra = [*own, "hydra.mode=MULTIRUN", f"hydra.sweep.dir={quoted(folder)}"]
