"""The saved form of a blend, and the way from older formats to it."""
