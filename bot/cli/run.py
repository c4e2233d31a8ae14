"""`postdate run` and `postdate chat`."""

from typing import TYPE_CHECKING

import click

from bot.cli.common import announce_new_database, config_option, run_async

if TYPE_CHECKING:
    from bot.config import Config


@click.command()
@config_option
def run(config: "Config") -> None:
    """Run every configured platform; with none, the terminal chat."""
    from bot import logs, runner

    if config.platforms:
        announce_new_database(config)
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
    from bot.adapters.terminal.console import is_interactive
    from bot.adapters.terminal.conversation import ROOM
    from bot.adapters.terminal.files import private_file

    announce_new_database(config)
    if not is_interactive():
        logs.configure(config, quiet=config.http is None)
    elif path := private_file(config, "log"):
        logs.configure(config, FileHandler(path, encoding="utf-8"))
    if config.allowed_rooms:
        config = config.model_copy(update={"allowed_rooms": (*config.allowed_rooms, ROOM.id)})
    run_async(runner.run(config, [runner.TERMINAL]))
