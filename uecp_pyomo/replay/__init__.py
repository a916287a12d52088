"""Caches that react to each request: LRU, library policies and the guided cache."""
