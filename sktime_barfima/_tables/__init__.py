"""Turn a table, as people export it, into the series or panel that the forecasters take."""
