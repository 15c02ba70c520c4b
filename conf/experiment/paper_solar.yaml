# @package _global_
# Section 5 of the paper. data.path names the reduced table or the contest's folder.
defaults:
  - override /task: extend
  - override /data: solar
  - override /embedder: dm
  - override /extender: alp

task:
  two_step: true
data:
  clip: 4  # or a few storm days take over the embedding
  time_blocks: false  # the paper leaves out one day at a time
exact_loocv: true
