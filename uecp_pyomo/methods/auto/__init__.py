"""The default method. `stages` is its outline, and `tuning` holds its settings."""
