"""Logs and tables -> `Trace` -> `Instance`.

`read` opens each file (`source`, `text`) and lets one reader in `formats` split it into fields.
`collector` turns the fields into values, and `account` records what became of every line.
"""
