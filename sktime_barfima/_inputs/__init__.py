"""The input layer: what users pass becomes checked settings and arrays, or a clear error."""
