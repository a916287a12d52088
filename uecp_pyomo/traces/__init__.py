"""Logs and tables -> `Trace` -> `Instance`.

`read` opens each file (`streams`) and lets one reader in `formats` split it into `batches` of
fields. `collector` turns those into values, and `account` records what became of every line.
"""
