"""The guard on addresses as a function, and fetching against loopback."""

import asyncio
import gzip
import shutil
import ssl
import subprocess
from ipaddress import ip_address

import pytest
from aiohttp import web

from bot.transfer.calendars import fetching
from bot.transfer.calendars.fetching import is_public, parse_url
from scheduler.errors import Invalid, Refusal
from scheduler.feed import Validators
from tests.fakes.calendar import SECRET, FakeCalendar, answering


@pytest.fixture
async def club():
    async with FakeCalendar().up() as running:
        yield running


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    path = tmp_path_factory.mktemp("tls") / "localhost.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    options = ["-addext", "subjectAltName=DNS:localhost", "-keyout", path, "-out", path]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    return path


@pytest.fixture
async def secure_club(certificate, monkeypatch):
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(certificate)
    trusting = ssl.create_default_context(cafile=certificate)
    monkeypatch.setattr(fetching, "_tls_context", lambda: trusting)
    async with FakeCalendar().up(server) as running:
        running.url = running.url.replace("http://127.0.0.1", "webcal://localhost")
        yield running


async def fetch(url, known=None, allow_private=True):
    return await fetching.fetch(url, known or Validators(), limit_mb=1, allow_private=allow_private)


PRIVATE = """127.0.0.1 127.9.9.9 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1
    192.0.0.192 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fc00::1 fec0::1
    ff02::1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::127.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1
    2002:7f00:1:: 2001::1 2001:db8::1"""
PUBLIC = "1.2.3.4 172.32.0.1 2a00:1:2::3 ::ffff:1.2.3.4 64:ff9b::1.2.3.4"


def test_only_public_addresses_pass():
    found = [each for each in f"{PRIVATE} {PUBLIC}".split() if is_public(ip_address(each))]
    assert found == PUBLIC.split()


@pytest.mark.parametrize(
    "typed",
    ["http://a.example/x", "file:///x", "ftp://a.example", "https://", "https://a:99999", "a.ics"],
)
def test_only_https_and_webcal_are_addresses(typed):
    with pytest.raises(Invalid, match="begins with https"):
        parse_url(typed, allow_private=False)


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "127.1", "2130706433", "[::1]"])
async def test_loopback_is_refused_before_any_request(club, host):
    with pytest.raises(Invalid, match="only from public addresses"):
        await fetch(f"https://{host}:{club.port}/x", allow_private=False)
    assert club.requests == []


async def test_the_judged_address_is_dialled_and_each_redirect_is_judged(secure_club, monkeypatch):
    judged, names = iter([True, True, False]), []

    async def look_up(host):
        names.append(host)
        return ["127.0.0.1"]

    monkeypatch.setattr(fetching, "is_public", lambda address: next(judged))
    monkeypatch.setattr(fetching, "_look_up", look_up)
    assert (await fetch(secure_club.url, allow_private=False)).data.startswith(b"BEGIN:VCALENDAR")
    assert secure_club.requests[0].host == f"localhost:{secure_club.port}"
    secure_club.answer = answering(302, Location="/elsewhere")
    with pytest.raises(Invalid, match="only from public addresses"):
        await fetch(secure_club.url, allow_private=False)
    assert (names, len(secure_club.requests)) == (["localhost"] * 3, 2)


async def test_a_redirect_may_not_leave_https(secure_club, club, monkeypatch):
    monkeypatch.setattr(fetching, "is_public", lambda address: True)
    secure_club.answer = answering(302, Location=club.url)
    with pytest.raises(Invalid, match="https"):
        await fetch(secure_club.url, allow_private=False)
    assert club.requests == []


async def test_the_certificate_must_be_for_the_name(secure_club):
    with pytest.raises(Invalid, match="connect securely"):
        await fetch(secure_club.url.replace("webcal://localhost", "https://127.0.0.1"))
    assert secure_club.requests == []


async def test_a_fetch_is_conditional_and_follows_a_redirect(club):
    async def moved(request):
        return None if SECRET in request.path else web.Response(status=301, headers=target)

    target, club.answer = {"Location": club.url}, moved
    first = await fetch(f"webcal://ann:pw@127.0.0.1:{club.port}/old")
    assert await fetch(club.url, first.validators) is None
    assert club.statuses == [301, 200, 304]
    assert ["Authorization" in each.headers for each in club.requests] == [True, False, False]


async def hanging(request):
    await asyncio.Future()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (answering(body=bytes(1_000_001)), "limit of 1 MB"),
        (answering(body=gzip.compress(bytes(5_000_000)), **{"Content-Encoding": "gzip"}), "1 MB"),
        (answering(302, Location="/again"), "redirects too often"),
        (answering(304), "HTTP 304"),
        (hanging, "too long"),
    ],
    ids=["large", "packed", "loop", "not asked", "slow"],
)
async def test_a_fetch_is_bounded(club, answer, cause, monkeypatch):
    if answer is hanging:
        monkeypatch.setattr(fetching, "TIMEOUT", 0.05)
    club.answer = answer
    with pytest.raises(Refusal, match=cause) as caught:
        await fetch(club.url)
    assert SECRET not in caught.value.message
