"""One job on its own."""

from hydra.core.utils import run_job
from hydra.types import HydraContext
from omegaconf import DictConfig

from alpframe.running import hydra_files
from alpframe.running.config.grid import check_tuned_keys
from alpframe.running.config.settings import preflight
from alpframe.running.worker import Worker
from alpframe.tracking import Record


def run_single(config: DictConfig, context: HydraContext, worker: Worker) -> Record:
    """Check the job, and only then give it a folder and a run."""
    settings = preflight(config, held=worker.held)
    check_tuned_keys([settings.grid])
    if settings.general.resume:
        raise ValueError("resume=true continues a sweep: add -m, or call alpframe.sweep.")
    worker.store = settings.tracking.open()
    worker.hydra_subfolder = hydra_files.take_over(config)
    context.callbacks.on_run_start(config)
    returned = run_job(worker, config, "hydra.run.dir", None, context)
    context.callbacks.on_run_end(config, job_return=returned)
    return returned.return_value
