"""The datasets that come with alpframe."""
