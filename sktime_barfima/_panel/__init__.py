"""Any number of series, each with its own blend. No sktime forecaster appears here."""
