"""From the command line to a run, a sweep or one of Hydra's own displays.

``hydra.main`` would print tracebacks, make folders before a config is checked, and give no hold
on a sweep, so the command starts Hydra itself. pyproject.toml pins Hydra to 1.3 for that reason.
"""

import signal
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import run_job
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from alpframe.cli.choices import NAME, offer_to_hydra
from alpframe.cli.comparing import rebuild
from alpframe.cli.console import explain, say, shown_warnings, warnings_as_lines
from alpframe.cli.listing import listing
from alpframe.cli.overrides import first_job
from alpframe.cli.quoting import protected, quoted
from alpframe.cli.report import report_run
from alpframe.cli.settings import Settings, preflight
from alpframe.cli.sweep import Sweep
from alpframe.cli.worker import Worker


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = get_args_parser()
    parser.prog = "alpframe"
    parser.set_defaults(config_name="config")
    args = parser.parse_intermixed_args(argv)
    if not args.shell_completion:
        args.overrides = [protected(override) for override in args.overrides]
    shown_warnings.clear()
    try:
        with warnings_as_lines(), _termination_as_interrupt(), _hydra(args) as hydra:
            return 0 if _display(hydra, args) else _execute(hydra, args)
    except KeyboardInterrupt:
        say("Interrupted.", error=True)
        return 130
    except Exception as error:
        say(f"Error: {explain(error)}", error=True)
        return 1


@contextmanager
def _hydra(args: Namespace) -> Iterator[Hydra]:
    if args.config_path or args.experimental_rerun:
        raise ValueError("That flag is not supported; add configs of your own with --config-dir.")
    version.setbase("1.3")
    offer_to_hydra()
    search_path = create_config_search_path("pkg://alpframe.conf")
    if args.config_dir:
        folder = Path(args.config_dir).absolute()
        if not folder.is_dir():
            raise ValueError(f"--config-dir: there is no folder {folder}.")
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery("schema"))
    try:
        yield Hydra.create_main_hydra2("alpframe", search_path)
    finally:
        GlobalHydra.instance().clear()


def _display(hydra: Hydra, args: Namespace) -> bool:
    """Serve Hydra's flags that show something and run nothing."""
    name, overrides = args.config_name, args.overrides
    if args.help:
        hydra.app_help(name, get_args_parser(), args)
    elif args.hydra_help:
        hydra.hydra_help(name, get_args_parser(), args)
    elif args.cfg:
        hydra.show_cfg(name, overrides, args.cfg, args.package, args.resolve)
    elif args.info:
        hydra.show_info(args.info, name, overrides)
    elif args.shell_completion:
        hydra.shell_completion(name, overrides)
    else:
        return False
    return True


def _execute(hydra: Hydra, args: Namespace) -> int:
    config = _compose(hydra, args)
    if config.task.get(NAME) == "list":
        say(listing())
        return 0
    if config.task.get(NAME) == "compare":
        rebuild(Settings.read(config), Path(config.hydra.run.dir))
        return 0
    context = HydraContext(hydra.config_loader, Callbacks(config))
    if config.hydra.mode == RunMode.MULTIRUN:
        return Sweep(config, context).run()
    return _run(config, context)


def _compose(hydra: Hydra, args: Namespace) -> DictConfig:
    """Compose the config of the run, or of the sweep as a whole."""
    loader, overrides = hydra.config_loader, args.overrides
    narrowed = first_job(overrides, loader)
    config = loader.load_configuration(args.config_name, narrowed, RunMode.MULTIRUN)
    if args.multirun or config.hydra.mode == RunMode.MULTIRUN:
        config.hydra.mode = RunMode.MULTIRUN
        config.hydra.overrides.task = [
            x for x in overrides if x not in config.hydra.overrides.hydra
        ]
        config.hydra.sweep.dir = folder = str(Path(config.hydra.sweep.dir).absolute())
        # Workers compose their jobs anew from these, and may start in another folder.
        config.hydra.overrides.hydra += ["hydra.mode=MULTIRUN", f"hydra.sweep.dir={quoted(folder)}"]
    elif sweeps := [line for line in overrides if line not in narrowed]:
        raise ValueError(
            f"{sweeps[0]} is a sweep: add -m to run it. A list is written key=[a,b], "
            "and text with a comma \"key='a,b'\"."
        )
    else:
        config.hydra.mode = RunMode.RUN
    return config


def _run(config: DictConfig, context: HydraContext) -> int:
    settings = preflight(config)
    if settings.general.resume:
        raise ValueError("resume=true continues a sweep: add -m.")
    worker = Worker(settings.tracking.open())
    context.callbacks.on_run_start(config)
    outcome = run_job(worker, config, "hydra.run.dir", None, context)
    context.callbacks.on_run_end(config, job_return=outcome)
    return report_run(outcome.return_value, worker.store)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM, as from ``timeout`` or a scheduler, like Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
