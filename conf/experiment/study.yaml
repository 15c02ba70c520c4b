# @package _global_
# A paper's experiments for one extender, on tables whose last column is the target:
#   alpframe experiment=study 'data.path=sets/*.csv' candidate=NAME
defaults:
  - override /data: file
  - _self_

candidate: nystrom  # until you name your own

data:
  target: last
  max_rows: 1000
task:
  reference: ${candidate}
  figures: false
# For alp. The other baselines tune themselves, by their held-out errors or their likelihood.
tune:
  extender:
    smoother: [average, local_linear]
figure_format: pdf

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      extender: ${candidate},cvlp,process,ridge,alp,nn
      data.train_rows: 100,200,400
      seed: 0,1,2
