"""The `postdate` command."""

import click

from bot.cli.run import chat, run
from bot.cli.when import when


@click.group(
    commands=[run, chat, when],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="postdate", message="postdate %(version)s")
def main() -> None:
    """Schedule posts on Telegram, Discord and WhatsApp, from the chat itself.

    To try it without any account: postdate chat
    """
