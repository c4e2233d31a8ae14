"""`postdate check`."""

from typing import TYPE_CHECKING

import click

from bot.cli.common import CONFIG_FILE, config_option, run_async

if TYPE_CHECKING:
    from bot.config import Config


@click.command()
@click.option(
    "--post",
    "room",
    metavar="ROOM",
    help="Also post a text and a file in this room, pin one, and delete both.",
)
@config_option
def check(config: "Config", room: str | None) -> None:
    """Verify the configuration, the database and each token.

    It may be run beside the bot. Without --post, it changes nothing.
    """
    from bot.cli.checks import findings
    from bot.logs import Scrubber, visible

    file, scrub = click.get_current_context().meta[CONFIG_FILE], Scrubber(config.secrets)
    colours = {"ok": "green", "note": "yellow", "FAULT": "red"}

    async def report() -> bool:
        sound = True
        async for verdict, subject, text in findings(config, file, room):
            mark = click.style(f"{verdict:<5}", fg=colours[verdict])
            click.echo(f"{mark} {subject:<13} {visible(scrub(text))}")
            sound &= verdict != "FAULT"
        return sound

    if not run_async(report()):
        raise SystemExit(1)
