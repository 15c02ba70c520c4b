# @package data
n_samples: 2000
noise: 0.25
