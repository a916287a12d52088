"""What is saved and read back: instances, results, schedules, tables and exported models."""
