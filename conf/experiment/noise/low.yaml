# @package data
n_samples: 4000
noise: 0.05
