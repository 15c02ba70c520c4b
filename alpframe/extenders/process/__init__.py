"""Gaussian processes in learned metrics: exact, in blocks, or on landmarks."""
