"""The proxy that the environment sets for an address."""

from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

SCHEMES = ("http", "https", "socks5", "socks5h")


def proxy_for(url: str) -> str | None:
    """Raises `ValueError` for a proxy that httpx cannot use.

    Left to itself, httpx refuses to start if any proxy variable is unusable, even one that does
    not apply, and that includes the `socks://` that desktops write for SOCKS5.
    """
    target, proxies = urlsplit(url), getproxies()
    proxy = proxies.get(target.scheme) or proxies.get("all")
    host = target.hostname or ""
    if not proxy or host in ("localhost", "127.0.0.1", "::1") or proxy_bypass(target.netloc):
        return None
    scheme, _separator, rest = proxy.rpartition("://")
    scheme = {"": "http", "socks": "socks5"}.get(scheme.lower(), scheme.lower())
    parts = urlsplit(f"{scheme}://{rest}")
    if scheme not in SCHEMES or not parts.hostname or parts.port == 0:
        raise ValueError("the environment's proxy is neither HTTP nor SOCKS5")
    return parts.geturl()
