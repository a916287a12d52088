"""Forecasts, the plans made from them, and backtests of those plans."""
