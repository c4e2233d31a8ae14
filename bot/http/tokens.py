"""Bearer tokens: making them, and telling whose one is."""

import hashlib
import hmac
import re
import secrets
from datetime import datetime

from bot.config import Config
from scheduler.errors import Conflict, Invalid, NotFound, Refusal
from scheduler.roles import Caller, Permit, Role
from storage.database import Database
from storage.tokens import ApiToken, Tokens

OPERATOR = "admin"  # the name that `http.admin_token` goes by
_NAME = re.compile(r"[a-z0-9][a-z0-9_.-]{0,39}")


class Unauthenticated(Refusal):
    """The request has no token, or one that is not known."""


def caller_named(name: str, permit: Permit, now: datetime) -> Caller:
    return Caller(f"api:{name}", name, now, permit=permit)


async def issue(database: Database, name: str, permit: Permit) -> str:
    """Store a new token and return its secret, which cannot be read again."""
    name = name.lower()
    if not _NAME.fullmatch(name):
        cause = "A token's name is up to 40 letters, digits, dots or dashes, such as “website”."
        raise Invalid(cause, field="name")
    if name == OPERATOR:
        raise Invalid(f"“{OPERATOR}” is the name of http.admin_token. Pick another.", field="name")
    secret = f"pd_{secrets.token_urlsafe(32)}"
    token = ApiToken(name, _digest(secret), permit, database.clock.now())
    async with database.write() as tx:
        if not await Tokens(tx.connection).add(token):
            raise Conflict(f"There is already a token “{name}”. Revoke it first.", field="name")
    return secret


async def stored(database: Database) -> list[ApiToken]:
    async with database.read() as tx:
        return await Tokens(tx.connection).all()


async def revoke(database: Database, name: str) -> None:
    async with database.write() as tx:
        if not await Tokens(tx.connection).delete(name.lower()):
            raise NotFound(f"There is no token “{name}”.", field="name")
        tx.signal("events")  # its open streams look again, and end


async def require_api(config: Config, database: Database) -> None:
    if not _admin_token(config) and not await stored(database):
        advice = "Run “postdate token create”, or set http.admin_token."
        raise NotFound(f"There is no API until there is a token. {advice}")


async def identify(config: Config, database: Database, secret: str, now: datetime) -> Caller:
    """Read afresh for each request, so that a new or revoked token needs no restart."""
    digest, admin_token = _digest(secret), _admin_token(config)
    if admin_token and hmac.compare_digest(digest, _digest(admin_token)):
        return caller_named(OPERATOR, Permit(Role.ADMIN), now)
    for token in await stored(database):
        if hmac.compare_digest(digest, token.digest):
            return caller_named(token.name, token.permit, now)
    await require_api(config, database)
    problem = "That token is unknown or revoked." if secret else "There is no token."
    raise Unauthenticated(
        f"{problem} Send one as “Authorization: Bearer TOKEN”.", field="Authorization"
    )


def _admin_token(config: Config) -> str:
    return config.http.admin_token.get_secret_value() if config.http else ""


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
