"""The steps that tasks share."""
