"""Questions that take many solves or replays: comparisons, curves, plans, backtests, fleets."""
