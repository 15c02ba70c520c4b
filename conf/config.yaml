# The choices for task, data, kernel, extender and embedder have no files:
# their keys are drawn from the signatures of the registered components.
defaults:
  - _self_
  - task: fit
  - data: sine
  - kernel: gaussian
  - extender: alp
  - embedder: none
  - launcher: null
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

wrap: null
tune: {}
seed: 0
n_jobs: null
exact_loocv: false
model: null
resume: false
scores: null
figure_format: png

tracking:
  enabled: true
  uri: null
  experiment: null

hydra:
  job:
    name: alpframe
    config:
      override_dirname:
        exclude_keys: [tracking.uri]  # which may hold a password
  # Microseconds keep apart commands that start in the same second.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
  help:
    template: |
      alpframe: extend functions and manifold embeddings to new points.

        alpframe data.path=wine.csv data.target=quality      # predict a column
        alpframe task=embed data.path=cells.h5ad             # a map that takes new rows
        alpframe -m extender=lp,alp,nystrom,nn seed=0,1,2    # a sweep, with its comparison
        alpframe task=list                                   # components and their keys

      == Choices (group=choice) ==
      $APP_CONFIG_GROUPS
      == Settings (key=value) ==
      $CONFIG
      Use --hydra-help for Hydra's own flags.
