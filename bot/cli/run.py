"""`postdate run` and `postdate chat`."""

from typing import TYPE_CHECKING

import click

from bot.cli.common import config_option, run_async

if TYPE_CHECKING:
    from bot.config import Config


@click.command()
@config_option
def run(config: "Config") -> None:
    """Run every configured platform; with none, the terminal chat."""
    from bot import logs, runner

    logs.configure(config)
    run_async(runner.run(config, config.platforms or [runner.TERMINAL], http=config.serves_http))


@click.command()
@config_option
def chat(config: "Config") -> None:
    """Talk to the bot in this terminal, or pipe lines to it."""
    from bot import runner

    run_async(runner.run(config, [runner.TERMINAL], http=False))
