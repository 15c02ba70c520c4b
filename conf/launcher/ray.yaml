# @package _global_
# A Ray cluster. Needs the ray extra, and tracking.uri set to an MLflow server.
defaults:
  - override /hydra/launcher: ray

hydra:
  launcher:
    ray:
      init:
        address: null  # RAY_ADDRESS, else a running cluster, else a new one on this machine
        include_dashboard: false
        object_store_memory: null  # the launcher would set a size, which a running cluster refuses
      remote:
        num_cpus: 1
