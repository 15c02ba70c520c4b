# @package _global_
# Section 4 of the paper, as a sweep over its two noise cases.
defaults:
  - /experiment/noise: low
  - override /data: sine
  - override /extender: alp
  - _self_

data:
  standardize: false
extender:
  sigma0: 3.9269908169872414  # 10π/8; the paper gives none, and each doubling adds a level
exact_loocv: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment/noise: low,high
