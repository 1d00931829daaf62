"""Screening an island from indicators, before there are any time series."""
