"""New rows in, and old rows out."""
