"""`postdate whatsapp`."""

from typing import TYPE_CHECKING

import click

from bot.cli.common import config_option, missing_database, run_async

if TYPE_CHECKING:
    from bot.config import Config
    from storage.whatsapp.chats import ChatState


@click.group()
def whatsapp() -> None:
    """Look after the WhatsApp account."""


@whatsapp.command()
@click.option("--dry-run", is_flag=True, help="Only list. Submit nothing.")
@config_option
def templates(config: "Config", dry_run: bool) -> None:
    """List the account's templates, and submit those that Postdate needs.

    They are submitted in the configured languages and in those of WhatsApp's rooms.
    """
    from bot.adapters.whatsapp.config import WhatsAppConfig
    from bot.adapters.whatsapp.templates.approved import synchronise
    from bot.adapters.whatsapp.window import describe_marketing
    from bot.logs import visible

    async def report() -> bool:
        languages, members = await _read_database(config)
        rows = []
        async for row in synchronise(config.section(WhatsAppConfig), languages, submit=not dry_run):
            line = f"{row.name:<28} {row.language:<6} {row.status:<9} {row.category}"
            click.echo(visible(f"{line} {row.rejection}".removesuffix(" ")))
            rows.append(row)
        if any(row.category == "MARKETING" for row in rows):
            click.echo(describe_marketing(members))
        return not any(row.is_fault for row in rows)

    if not run_async(report()):
        raise SystemExit(1)


async def _read_database(config: "Config") -> tuple[set[str], list["ChatState"]]:
    """The languages in use, and the lists' members."""
    from storage.database import open_database
    from storage.whatsapp.chats import Chats

    if missing_database(config):
        return {config.language}, []
    async with open_database(config.database, worker=False) as database, database.read() as tx:
        chats = Chats(tx.connection)
        return {config.language, *await chats.languages()}, await chats.on_lists()
