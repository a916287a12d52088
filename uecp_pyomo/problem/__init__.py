"""The problem itself: instances, schedules and their costs. No solver is involved."""
