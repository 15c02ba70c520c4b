"""The command's Hydra configs, installed as ``alpframe.conf``."""
