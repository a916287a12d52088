"""What leaves the package as files: tables, schedules, models, plots and the report."""
