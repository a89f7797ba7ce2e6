"""A fitted model as an immutable value: fitting, updating, forecasting, choosing and storing."""
