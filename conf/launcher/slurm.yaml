# @package _global_
# A Slurm array, through submitit. Needs the slurm extra, and tracking.uri set to an MLflow server.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    cpus_per_task: 4
    mem_gb: 8
    timeout_min: 120
    array_parallelism: 64
