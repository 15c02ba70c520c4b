# @package _global_
# What each part of alp_plus gives. The first job is plain alp, and the last is alp_plus.
# The stops go by the diagonal's errors for alp, and by ten folds' for lp.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      wrap: null,learned_metric
      extender: alp,lp
      extender.smoother: average,local_linear
      extender.stop: minimum,stack
