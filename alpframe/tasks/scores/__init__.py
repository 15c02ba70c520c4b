"""The metrics and curves that tasks report."""
