"""The flags that commands share, and their way to the library's arguments."""
