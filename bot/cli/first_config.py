"""The questions of `postdate init`, and the file that their answers make."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import TypeVar

import click

from bot import logs
from bot.cli.checks import check_platform
from bot.cli.common import run_async, with_example
from bot.config.loading import FROM_FILE, PREFIX, ConfigError, load_config, variable_for
from bot.config.platforms import profiles, read_id
from scheduler.errors import Refusal
from scheduler.zones import find_zone

T = TypeVar("T")

_ANYONE, _ADMINS = "anyone", "admins"
# An empty list allows every room, so "only the admins" is written as this room, which is local.
_LOCAL_ROOM = "terminal:chat"
_WHO_MAY_USE = f"""Who may use the bot?
  {_ANYONE:<8} any group can add it, and strangers can schedule in their own chat with it
  {_ADMINS:<8} only its admins, in their own chats. Add rooms to allowed_rooms later
  or the ids of rooms, which /start shows there"""
_COMMENTS = {
    "timezone": "For rooms and users that have not chosen their own with /timezone.",
    "admins": "Users who may do everything. While it is empty, /claim makes one.",
    "allowed_rooms": "If not empty, the bot works only in these rooms and the admins' own chats.",
}


class SetupQuestions:
    """Each value is taken from its option, or else asked for, or else left at its default."""

    def __init__(self, asks: bool) -> None:
        self._asks = asks

    def credentials(
        self, platform: str | None, token: str | None, settings: Sequence[str], *, check: bool
    ) -> tuple[str, dict[str, str]]:
        """The platform's name, and its section of the file."""
        if token is None and not self._asks:
            raise click.UsageError("Give the bot's token with --token.")
        named = platform and platform.strip().lower()
        if named is not None and named not in _platforms():
            raise click.UsageError(f"--platform is one of {', '.join(_platforms())}.")

        def read(typed: str) -> tuple[str, dict[str, str]]:
            name = named or self._platform_of(typed.strip())
            section = self._section(name, typed.strip(), settings)
            _verify(name, section, check=check)
            return name, section

        if token is None:
            click.echo("The bot needs a token from one of these:")
            for name in _platforms():
                click.echo(f"  {name:<9} {next(iter(profiles()[name].credentials.values()))}")
        return self._answer(token, "Token", None, read, is_secret=True)

    def zone(self, given: str | None) -> str:
        return self._answer(given, "Time zone, such as Berlin", "UTC", _zone)

    def allowed_rooms(self, given: Sequence[str]) -> list[str]:
        if self._asks and not given:
            click.echo(_WHO_MAY_USE)
        return self._answer(" ".join(given) or None, "Allow", _ANYONE, _allowed_rooms)

    def _answer(
        self,
        given: str | None,
        question: str,
        default: str | None,
        read: Callable[[str], T],
        *,
        is_secret: bool = False,
    ) -> T:
        """A wrong option ends the command. A wrong answer is asked for again."""
        if given is not None or not self._asks:
            return read(given if given is not None else default or "")
        while True:
            typed = click.prompt(question, default, hide_input=is_secret and sys.stdin.isatty())
            try:
                return read(typed)
            except click.ClickException as error:
                click.echo(error.message, err=True)

    def _platform_of(self, token: str) -> str:
        for name in _platforms():
            if re.fullmatch(profiles()[name].token_pattern, token):
                return name
        raise click.ClickException(
            "That does not look like a token. Copy it whole, or name its --platform."
        )

    def _section(self, name: str, token: str, settings: Sequence[str]) -> dict[str, str]:
        first, *others = credentials = profiles()[name].credentials
        section = {first: token}
        for setting in settings:
            key, has_value, value = setting.partition("=")
            if not has_value:
                raise click.UsageError("--set takes KEY=VALUE.")
            section[key.strip().removeprefix(f"{name}.")] = value.strip()
        for key in others:
            if key not in section and self._asks:
                question, is_secret = f"{key} ({credentials[key]})", "secret" in key
                section[key] = self._answer(None, question, None, str.strip, is_secret=is_secret)
        return section


def write(file: Path, values: Mapping[str, object], name: str, section: Mapping[str, str]) -> None:
    """The file is private from its first byte, and appears whole or not at all."""
    lines = ["# `postdate check` verifies this file. config.example.toml explains every key.", ""]
    for key, value in values.items():
        lines += [f"# {_COMMENTS[key]}", _assignment(key, value), ""]
    lines += [f"[{name}]", *(_assignment(*each) for each in section.items()), ""]
    try:
        with NamedTemporaryFile("w", encoding="utf-8", dir=file.parent, delete=False) as draft:
            draft.write("\n".join(lines))
        os.replace(draft.name, file)
    except OSError as error:
        raise click.ClickException(f"{file} cannot be written: {error.strerror}.") from None


def _assignment(key: str, value: object) -> str:
    """JSON's strings and lists are also TOML's."""
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _platforms() -> list[str]:
    return [name for name, each in profiles().items() if each.credentials]


def _verify(name: str, section: Mapping[str, str], *, check: bool) -> None:
    """The environment's other settings for the platform apply, as they will when the bot runs."""
    own = f"{PREFIX}{name.upper()}__"
    environment = {key: value for key, value in os.environ.items() if key.startswith(own)}
    environment |= {variable_for(f"{name}.{key}"): value for key, value in section.items()}
    for key in section:
        environment.pop(variable_for(f"{name}.{key}{FROM_FILE}"), None)
    with TemporaryDirectory() as folder:
        empty = Path(folder, "config.toml")
        empty.touch()
        try:
            config = load_config(empty, environment)
        except ConfigError as error:
            raise click.ClickException(re.sub(r"^\S+: ", "", str(error))) from None
        if name not in config.platforms:
            raise click.ClickException("The token is empty.")
        if check:
            logs.configure(config, quiet=True)
            finding = run_async(check_platform(config, name))
            text = logs.visible(logs.Scrubber(config.secrets)(finding.text))
            if finding.verdict == "FAULT":
                raise click.ClickException(text)
            click.echo(f"The token works: {text}")


def _zone(typed: str) -> str:
    try:
        return find_zone(typed)
    except Refusal as refusal:
        raise click.ClickException(logs.visible(with_example(refusal))) from None


def read_ids(words: Iterable[str]) -> list[str]:
    try:
        return [read_id(word) for each in words for word in each.replace(",", " ").split()]
    except ValueError as error:
        raise click.ClickException(f"An id {error}") from None


def _allowed_rooms(typed: str) -> list[str]:
    words = typed.replace(",", " ").split()
    if [word.lower() for word in words] in ([_ANYONE], ["everyone"]):
        return []
    return read_ids(word for word in words if word.lower() not in (_ADMINS, "me")) or [_LOCAL_ROOM]
