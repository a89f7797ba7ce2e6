"""The automatic choice of season, structure and blend."""
