# @package _global_
# One machine: a worker for each core. Needs the joblib extra.
defaults:
  - override /hydra/launcher: joblib

hydra:
  launcher:
    n_jobs: -1
    batch_size: 1  # jobs differ too much in length to be handed out in batches
