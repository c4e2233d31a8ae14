"""One conditional download of a calendar from a checked address, bounded in time and size."""

import asyncio
import re
import socket
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from dataclasses import dataclass
from functools import cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from scheduler.errors import Invalid, TooLarge
from scheduler.feed import Validators
from scheduler.i18n import _
from scheduler.limits import MB

URL_LENGTH = 2_000
# A slow name server must not occupy the threads that look up the platforms.
_RESOLVERS = ThreadPoolExecutor(4, "feed-names")
_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Older releases of Python count parts of these as global.
_SPECIAL = tuple(map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "3fff::/20")))
TIMEOUT = 20.0  # seconds for everything, redirects included
_CONNECT_TIMEOUT = httpx.Timeout(None, connect=5.0).as_dict()
_MOST_REDIRECTS = 5
_MOST_HOSTS = 4  # of one name's addresses
_VALIDATOR = re.compile(r"[ -~]{1,500}")
_tls_context = cache(httpx.create_ssl_context)
_HEADERS = {"user-agent": "Postdate", "accept": "text/calendar, */*", "accept-encoding": "gzip"}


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


async def _resolve(url: httpx.URL, *, allow_private: bool) -> list[str]:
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
    asked = _RESOLVERS.submit(socket.getaddrinfo, host, None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(each[4][0]) for each in await asyncio.wrap_future(asked)))


@dataclass(frozen=True, slots=True)
class Download:
    data: bytes
    validators: Validators


async def fetch(
    address: str, known: Validators, *, limit_mb: int, allow_private: bool
) -> Download | None:
    """None if it has not changed since `known`. A refusal never holds the address."""
    url = parse_url(address, allow_private=allow_private)
    conditions = {"if-none-match": known.etag, "if-modified-since": known.last_modified}
    headers = _HEADERS | {name: value for name, value in conditions.items() if value}
    try:
        async with asyncio.timeout(TIMEOUT):
            try:
                return await _follow(url, headers, limit_mb, allow_private)
            except httpx.ConnectError:
                # webcal does not say whether it is encrypted, and a private server may not be.
                if not (allow_private and address.lower().startswith("webcal:")):
                    raise
                return await _follow(url.copy_with(scheme="http"), headers, limit_mb, allow_private)
    except (TimeoutError, httpx.TimeoutException):
        cause = _("The calendar's server took too long to answer.")
    except httpx.ConnectError as error:
        insecure = _("I cannot connect securely to the calendar's server.")
        cause = insecure if "SSL" in str(error) else _("I cannot reach the calendar's server.")
    except (httpx.HTTPError, httpx.InvalidURL, zlib.error, UnicodeError):
        cause = _("The calendar is cut short or damaged.")
    raise Invalid(cause, field="url")


async def _follow(
    url: httpx.URL, headers: dict[str, str], limit_mb: int, allow_private: bool
) -> Download | None:
    tls = await asyncio.to_thread(_tls_context)
    for _request in range(_MOST_REDIRECTS + 1):
        hosts = await _resolve(url, allow_private=allow_private)
        # A transport of its own uses no proxy, which would resolve the name again, and no
        # connection whose certificate was checked for another name.
        async with httpx.AsyncHTTPTransport(verify=tls) as transport:
            answer = await _request_from(transport, url, hosts[:_MOST_HOSTS], headers)
            async with aclosing(answer):
                if answer.status_code == 304 and headers != _HEADERS:  # It was conditional.
                    return None
                if not answer.has_redirect_location:
                    return await _read(answer, limit_mb)
        url = parse_url(str(url.join(answer.headers["location"])), allow_private=allow_private)
    raise Invalid(_("The calendar's server redirects too often."), field="url")


async def _request_from(
    transport: httpx.AsyncHTTPTransport, url: httpx.URL, hosts: list[str], headers: dict[str, str]
) -> httpx.Response:
    """Connect to an address that was judged, while the server and its certificate see the name."""
    request = httpx.Request(
        "GET",
        url.copy_with(host=hosts[0], userinfo=b""),
        headers=headers | {"host": url.netloc.decode("ascii")},
        extensions={"sni_hostname": url.raw_host.decode("ascii"), "timeout": _CONNECT_TIMEOUT},
    )
    if url.userinfo:
        request = next(httpx.BasicAuth(url.username, url.password).auth_flow(request))
    try:
        return await transport.handle_async_request(request)
    except (httpx.ConnectError, httpx.ConnectTimeout):
        if not hosts[1:]:
            raise
        return await _request_from(transport, url, hosts[1:], headers)


async def _read(answer: httpx.Response, limit_mb: int) -> Download:
    if answer.status_code in (401, 403, 404, 410):
        cause = _(
            "The calendar's server does not give it out at this address (HTTP {status}). "
            "Check that it is still shared.",
            status=answer.status_code,
        )
        raise Invalid(cause, field="url")
    if answer.status_code != 200:
        cause = _("The calendar's server answered HTTP {status}.", status=answer.status_code)
        raise Invalid(cause, field="url")
    is_packed = answer.headers.get("content-encoding", "").lower() in ("gzip", "x-gzip")
    unpacker, data, limit = zlib.decompressobj(wbits=31), bytearray(), limit_mb * MB
    async for chunk in answer.aiter_raw():
        # httpx would unpack a chunk whole, however large it becomes.
        data += unpacker.decompress(chunk, limit + 1 - len(data)) if is_packed else chunk
        if max(len(data), answer.num_bytes_downloaded) > limit:
            cause = _("The calendar is larger than the limit of {limit} MB.", limit=limit_mb)
            raise TooLarge(cause, field="url")
    given = (answer.headers.get(name, "") for name in ("etag", "last-modified"))
    return Download(bytes(data), Validators(*(v if _VALIDATOR.fullmatch(v) else "" for v in given)))
