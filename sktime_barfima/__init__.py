"""Beta ARFIMA forecasters for bounded time series."""
