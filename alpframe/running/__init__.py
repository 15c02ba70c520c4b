"""Compose a config and run a job or a sweep: the same code for the command and for Python."""
