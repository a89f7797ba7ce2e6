"""One series' models as immutable values, and in the folders what is done with them."""
