"""The class from which an online policy derives."""

from typing import Any

from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.online.cache import Cache


class Policy:
    """A cache policy that decides as the requests come. Define either of its methods, or both.

    Give one in ``methods`` to `compare`, `backtest`, the curves or `benchmark`. Each run works on a
    deep copy of it, so keep what it learns in attributes of ``self``.

    Attributes
    ----------
    name
        The name of its row. By default, that of its class.
    """

    name: str = "Policy"
    _hindsight = False  # Whether it is told of any demand in advance.

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def on_slot(self, cache: Cache) -> None:
        """Called as each slot begins. When it returns, the copies must fit the slot's capacity.

        Parameters
        ----------
        cache
            What the policy may see and do: a `policies.Cache`.
        """

    def on_request(self, cache: Cache, content: int) -> None:
        """Called before a request is served: from the cache if it then holds the content.

        Parameters
        ----------
        cache
            What the policy may see and do: a `policies.Cache`.
        content
            The row number of the content that is requested.
        """

    def _join_study(self, instance: Instance, options: dict[str, Any]) -> None:
        """Called before a run, for the package's own policies, which solve the instance's model."""
