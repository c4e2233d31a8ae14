"""The configuration: its keys, the kinds of value that they take, and how it is loaded.

The names here are imported at their first use. `keys` needs every platform's section, and those
are themselves built from this package's `values`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Config", "DeliveryConfig", "HttpConfig", "LogConfig", "WebhookConfig", "passwords_in"]

if TYPE_CHECKING:
    from bot.config.keys import (
        Config,
        DeliveryConfig,
        HttpConfig,
        LogConfig,
        WebhookConfig,
        passwords_in,
    )
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(import_module("bot.config.keys"), name)
        if name.endswith("Config"):  # The class of a platform's section.
            for profile in import_module("bot.config.platforms").profiles().values():
                if profile.section and profile.section.__name__ == name:
                    return profile.section
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
