"""From a blend to its predictions and their parts."""
