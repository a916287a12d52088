"""Rules for a stock cache: how it spells a content, and the files that it loads."""
