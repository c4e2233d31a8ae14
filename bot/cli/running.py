"""`postdate init`, `check`, `run` and `chat`: from the first configuration to a running bot."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bot.cli.common import CONFIG_FILE, config_option, require_database, run_async

if TYPE_CHECKING:
    from bot.config import Config


@click.command()
@click.option("--platform", metavar="NAME", help="The token's platform, if its shape is unclear.")
@click.option("--token", help="The bot's token. With “-” it is read from standard input.")
@click.option("--timezone", "--zone", "zone", metavar="ZONE", help="A city, name or offset.")
@click.option("--admin", "admins", multiple=True, metavar="ID", help="Can be repeated.")
@click.option(
    "--allow",
    "allowed",
    multiple=True,
    metavar="WHO",
    help="Who may use the bot: anyone, admins, or a room's id. Can be repeated.",
)
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Any other key of the platform."
)
@click.option("--check/--no-check", default=True, help="Try the token first. This is the default.")
@click.option("--yes", "-y", is_flag=True, help="Ask nothing, and take the defaults.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@click.option(
    "--config",
    "file",
    type=click.Path(path_type=Path, dir_okay=False, readable=False),
    default="config.toml",
    metavar="FILE",
    help="The file to write, if it is not ./config.toml.",
)
def init(
    platform: str | None,
    token: str | None,
    zone: str | None,
    admins: tuple[str, ...],
    allowed: tuple[str, ...],
    settings: tuple[str, ...],
    check: bool,
    yes: bool,
    force: bool,
    file: Path,
) -> None:
    """Ask a few questions, and write a private config.toml.

    It asks for whatever the options leave open. With --token and no terminal, it asks nothing.
    """
    from bot.cli import first_config

    if os.path.lexists(file) and not force:
        raise click.ClickException(f"{file} exists already. Edit it, or replace it with --force.")
    asks = not yes and (token is None or (token != "-" and sys.stdin.isatty()))
    if token == "-":
        token = sys.stdin.readline()
    answers = first_config.SetupQuestions(asks)
    name, section = answers.credentials(platform, token, settings, check=check)
    values = {
        "timezone": answers.zone(zone),
        "admins": first_config.read_ids(admins),
        "allowed_rooms": answers.allowed_rooms(allowed),
    }
    first_config.write(file, values, name, section)
    start = "postdate run" if file == Path("config.toml") else f"postdate run --config {file}"
    click.echo(f"Wrote {file}, which only you can read. Start the bot with: {start}")
    if not admins:
        click.echo("Its log then prints /claim and a code. Send it that privately to become admin.")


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


@click.command()
@config_option
def run(config: "Config") -> None:
    """Run every configured platform; with none, the terminal chat."""
    from bot import logs, runner

    if config.platforms:
        require_database(config, is_bot=True)
        logs.configure(config)
        run_async(runner.run(config, config.platforms))
    else:
        click.echo("No platform has a token, so this is the terminal chat.", err=True)
        _chat(config)


@click.command()
@config_option
def chat(config: "Config") -> None:
    """Talk to the bot in this terminal, or pipe lines to it."""
    _chat(config.model_copy(update={"http": None}))


def _chat(config: "Config") -> None:
    from logging import FileHandler

    from bot import logs, runner
    from bot.adapters.terminal.conversation import ROOM, is_interactive, private_file

    require_database(config, is_bot=True)
    if not is_interactive():
        logs.configure(config, quiet=config.http is None)
    elif path := private_file(config, "log"):
        logs.configure(config, FileHandler(path, encoding="utf-8"))
    if config.allowed_rooms:
        config = config.model_copy(update={"allowed_rooms": (*config.allowed_rooms, ROOM.id)})
    run_async(runner.run(config, [runner.TERMINAL]))
