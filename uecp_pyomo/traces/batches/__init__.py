"""Fields on their way to the collector: as rows of text, or as columns in Polars."""
