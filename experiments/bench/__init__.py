"""Speed and memory beside the peers: ``python -m experiments.bench [section ...]``."""
