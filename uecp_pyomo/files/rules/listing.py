"""What a file of rules says, whichever cache it is for."""

from typing import NamedTuple


class Listing(NamedTuple):
    """Lifetimes in seconds, of which 0 keeps a content out."""

    lifetimes: dict[bytes, int]  # By address.
    unlisted: int
    drop_query: bool

    @property
    def has_hosts(self) -> bool:
        return any(not name.startswith(b"/") for name in self.lifetimes)
