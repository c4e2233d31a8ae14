"""`postdate token`: the admin API's bearer tokens."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

import click

from bot.cli.common import config_option, require_database, run_async
from scheduler.roles import Permit, Role

if TYPE_CHECKING:
    from bot.config import Config
    from storage.database import Database

T = TypeVar("T")


@click.group()
def token() -> None:
    """Manage the admin API's tokens. A running bot notices at once."""


@token.command()
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice([str(role) for role in Role if role], case_sensitive=False),
    default=str(Role.MODERATOR),
    show_default=True,
    help="A member looks, an author also manages its own schedules, a moderator everyone's.",
)
@click.option(
    "--room",
    "rooms",
    multiple=True,
    metavar="ROOM",
    help="Limit it to a room or a Discord server. Can be repeated. The default is every room.",
)
@config_option
def create(config: "Config", name: str, role: str, rooms: tuple[str, ...]) -> None:
    """Make a token and print it. It is shown only this once."""
    from bot.config.platforms import profiles, read_id
    from bot.http import tokens

    ids = set()
    for text in rooms:
        try:
            ids.add(read_id(text))
        except ValueError as error:
            raise click.BadParameter(f"{text!r} {error}", param_hint="--room") from None
    permit = Permit(Role[role.upper()], frozenset(ids) or None)

    async def issue(database: "Database") -> tuple[str, set[str]]:
        async with database.read() as tx:
            known = await tx.rooms.get(ids)
        return await tokens.issue(database, name, permit), ids - set(known)

    secret, unknown = _with_database(config, issue, may_create=True)
    click.echo(secret)  # alone on standard output, for TOKEN=$(postdate token create …)
    notes = [f"Made “{name.lower()}”: {role} in {_rooms(permit)}. It cannot be shown again."]
    if unknown:
        notes.append(f"The bot has not met {', '.join(sorted(unknown))} yet.")
    if config.http is None and not any(profiles()[each].needs_http for each in config.platforms):
        notes.append("The API listens once the configuration has an [http] section.")
    click.echo("\n".join(notes), err=True)


@token.command("list")
@config_option
def list_tokens(config: "Config") -> None:
    """Show each token's name, role and rooms."""
    from bot.http import tokens

    rows = [
        (each.name, str(each.permit.role), f"{each.created_at:%Y-%m-%d}", _rooms(each.permit))
        for each in _with_database(config, tokens.stored)
    ]
    if not rows:
        click.echo("No token is stored. Make one with: postdate token create NAME")
        return
    width = max(len("NAME"), *(len(row[0]) for row in rows))
    for name, role, made, rooms in [("NAME", "ROLE", "MADE", "ROOMS"), *rows]:
        click.echo(f"{name:{width}}  {role:9}  {made:10}  {rooms}")


@token.command()
@click.argument("name")
@config_option
def revoke(config: "Config", name: str) -> None:
    """End a token, and its open event streams. Its schedules go on."""
    from bot.http import tokens

    _with_database(config, lambda database: tokens.revoke(database, name))
    click.echo(f"Revoked “{name.lower()}”.")


def _rooms(permit: Permit) -> str:
    return "every room" if permit.rooms is None else ", ".join(sorted(permit.rooms))


def _with_database(
    config: "Config", work: Callable[["Database"], Awaitable[T]], *, may_create: bool = False
) -> T:
    from storage.database import open_database

    require_database(config, may_create=may_create)

    async def opened() -> T:
        async with open_database(config.database, worker=False) as database:
            return await work(database)

    return run_async(opened())
