"""From the command's words to one job's checked settings."""
