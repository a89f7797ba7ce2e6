"""Labelled results: inference, diagnostics, summaries and plots."""
