"""Outliers and level shifts."""
