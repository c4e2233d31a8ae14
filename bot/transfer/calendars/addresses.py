"""Which addresses a calendar may be fetched from. No refusal here repeats the address."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from scheduler.errors import Invalid
from scheduler.i18n import _

URL_LENGTH = 2_000
# A slow name server must not occupy the threads that look up the platforms.
_RESOLVERS = ThreadPoolExecutor(4, "feed-names")
_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Older releases of Python count parts of these as global.
_SPECIAL = tuple(map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "3fff::/20")))


def parse_url(typed: str, *, allow_private: bool) -> httpx.URL:
    """The address as it is requested, with webcal as https."""
    try:
        url = httpx.URL(typed if len(typed) <= URL_LENGTH else "")
        if url.scheme in ("webcal", "webcals"):
            url = url.copy_with(scheme="https")
        is_whole = url.host and 0 < (url.port or 1) < 65_536 and not any(map(str.isspace, typed))
    except (httpx.InvalidURL, ValueError):
        is_whole = False
    if not is_whole or url.scheme not in (("https", "http") if allow_private else ("https",)):
        raise Invalid(_("A calendar's address begins with https:// or webcal://."), field="url")
    return url.copy_with(fragment=None)


def is_public(address: IPv4Address | IPv6Address) -> bool:
    """An IPv6 address that only wraps an IPv4 one is judged as that."""
    if isinstance(address, IPv6Address):
        translated = IPv4Address(int(address) & 0xFFFFFFFF) if address in _NAT64 else None
        if inner := address.ipv4_mapped or address.sixtofour or translated:
            return is_public(inner)
        if address not in _GLOBAL_UNICAST:
            return False
    is_special = address.is_multicast or any(address in each for each in _SPECIAL)
    return address.is_global and not is_special


async def resolve(url: httpx.URL, *, allow_private: bool) -> list[str]:
    """The host's IP addresses. Connect to these, for a second look-up might give others."""
    try:
        found = await _look_up(url.raw_host.decode("ascii"))
    except (OSError, UnicodeError):
        raise Invalid(_("I cannot find the calendar's server."), field="url") from None
    if not allow_private and not all(is_public(ip_address(each)) for each in found):
        cause = _("I fetch calendars only from public addresses, and that one is private.")
        raise Invalid(cause, field="url")
    return found


async def _look_up(host: str) -> list[str]:
    loop = asyncio.get_running_loop()
    found = await loop.run_in_executor(
        _RESOLVERS, socket.getaddrinfo, host, None, 0, socket.SOCK_STREAM
    )
    return list(dict.fromkeys(str(each[4][0]) for each in found))
