"""Find the columns that the settings name, and give each column its role."""
