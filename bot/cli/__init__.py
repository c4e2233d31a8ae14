"""The `postdate` command."""

import click

from bot.cli.database import backup, copy_database
from bot.cli.running import chat, check, init, run
from bot.cli.token import token
from bot.cli.transfer import export_file, import_file
from bot.cli.whatsapp import whatsapp
from bot.cli.when import when


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="postdate", message="postdate %(version)s")
def main() -> None:
    """Schedule posts on Telegram, Discord and WhatsApp, from the chat itself.

    To set it up: postdate init

    To try it without any account: postdate chat
    """


for command in (init, run, chat, when, check, backup, copy_database, export_file, import_file):
    main.add_command(command)
main.add_command(token)
main.add_command(whatsapp)
