"""The numerical core: NumPy and SciPy only, on the unit scale, with time on the last axis."""
