"""One folder per platform. Adapters translate and transmit; they decide nothing."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any


def lazily(adapter: str) -> Callable[..., Any]:
    """A `create` that imports the adapter's class, and so its library, only when it is called."""
    return lambda context: resolve_name(adapter)(context)
