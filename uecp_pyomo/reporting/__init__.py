"""What a person reads: the report and the figures."""
