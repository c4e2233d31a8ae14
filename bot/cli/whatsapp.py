"""`postdate whatsapp`."""

from typing import TYPE_CHECKING

import click

from bot.cli.common import config_option, missing_database, run_async

if TYPE_CHECKING:
    from bot.config import Config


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
    from bot.logs import visible

    async def report() -> bool:
        languages, is_sound = await _languages_in_use(config), True
        async for row in synchronise(config.section(WhatsAppConfig), languages, submit=not dry_run):
            click.echo(visible(f"{row.name:<28} {row.language:<6} {row.status:<9} {row.category}"))
            is_sound = is_sound and not row.is_fault
        return is_sound

    if not run_async(report()):
        raise SystemExit(1)


async def _languages_in_use(config: "Config") -> set[str]:
    from storage.database import open_database
    from storage.whatsapp.chats import Chats

    if missing_database(config):
        return {config.language}
    async with open_database(config.database, worker=False) as database, database.read() as tx:
        return {config.language, *await Chats(tx.connection).languages()}
