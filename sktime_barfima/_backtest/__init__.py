"""Backtests of any sktime forecasters. Start at `run.py`."""
