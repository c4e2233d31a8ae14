"""`postdate init`."""

import os
import sys
from pathlib import Path

import click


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
        "admins": first_config.read_ids(" ".join(admins)),
        "allowed_rooms": answers.allowed_rooms(allowed),
    }
    first_config.write(file, values, name, section)
    start = "postdate run" if file == Path("config.toml") else f"postdate run --config {file}"
    click.echo(f"Wrote {file}, which only you can read. Start the bot with: {start}")
    if not admins:
        click.echo("Its log then prints /claim and a code. Send it that privately to become admin.")
