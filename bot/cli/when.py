"""`postdate when`: show how a time phrase is read, as `/schedule` or `/remind` reads it."""

import json
import sys
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from bot.cli.common import with_example
from scheduler.errors import Invalid

if TYPE_CHECKING:
    from scheduler.when import Context, Reading

_NEXT_DATES = 5
_STAMP = "%Y-%m-%dT%H:%M:%SZ"


@click.command()
@click.argument("phrase", nargs=-1)
@click.option("--now", metavar="ISO", help="The present; without an offset, in the zone.")
@click.option("--zone", default="UTC", show_default=True, help="The room's time zone.")
@click.option("--lang", default="en", show_default=True, help="The room's language.")
@click.option(
    "--jsonl",
    is_flag=True,
    help='Answer each line of {"text", "now", "zone", "lang"} on standard input with JSON.',
)
def when(phrase: tuple[str, ...], now: str | None, zone: str, lang: str, jsonl: bool) -> None:
    """Show how a time phrase is read, and its next dates."""
    if jsonl == bool(phrase):
        raise click.UsageError("Give either a phrase or --jsonl.")
    if jsonl:
        defaults = {"now": now, "zone": zone, "lang": lang}
        for line in filter(bytes.strip, sys.stdin.buffer):
            click.echo(json.dumps(_answer(line, defaults)))
        return
    from scheduler.i18n import formats
    from scheduler.zones import wall_time

    try:
        context = _context(now, zone, lang)
        reading = _read(" ".join(phrase), context)
    except Invalid as error:
        raise click.ClickException(with_example(error)) from None
    click.echo(f"{reading.rule.describe(reading.zone)} {reading.zone}")
    for instant in islice(reading.rule.upcoming(context.now, reading.zone), _NEXT_DATES):
        click.echo(f"  {formats.moment(wall_time(instant, reading.zone))}  {instant:{_STAMP}}")
    if reading.message:
        click.echo(f"Message: {reading.message}")
    for note in reading.notes:
        click.echo(note)


def _read(text: str, context: "Context") -> "Reading":
    """Only `/remind` knows "until done", so a text with those words is read as a reminder."""
    from scheduler.text import Text
    from scheduler.when import read, reminders

    request = reminders.read_request(Text(text), context.language)
    if not request.until_done:
        return read(text, context)
    words = reminders.part_at_task(request.text, context)
    reading = read(words.plain, context)
    task = reminders.read_task(reading.message_in(words), context.language)
    return replace(reading, message=task.plain)


def _answer(line: bytes, defaults: dict[str, str | None]) -> dict[str, Any]:
    try:
        row = _row(line, defaults)
        context = _context(row["now"], row["zone"], row["lang"])
        reading = _read(row["text"], context)
    except Invalid as error:
        return {"times": [], "message": "", "error": error.message}
    times = islice(reading.rule.upcoming(context.now, reading.zone), _NEXT_DATES)
    return {"times": [f"{at:{_STAMP}}" for at in times], "message": reading.message, "error": None}


def _row(line: bytes, defaults: dict[str, str | None]) -> dict[str, Any]:
    try:
        given = json.loads(line)
    except (ValueError, RecursionError):
        raise Invalid("The line is not JSON.") from None
    if not isinstance(given, dict) or not isinstance(given.get("text"), str):
        raise Invalid('The line needs a "text".')
    row = {key: given.get(key) or default for key, default in defaults.items()}
    if not all(isinstance(value, str | None) for value in row.values()):
        raise Invalid('"now", "zone" and "lang" must be strings.')
    return {**row, "text": given["text"]}


def _context(now: str | None, zone: str, language: str) -> "Context":
    from scheduler.recurrence.rule import YEARS
    from scheduler.when import LANGUAGES, Context
    from scheduler.zones import find_zone, localize

    if language not in LANGUAGES:
        raise Invalid(f"The language must be one of {', '.join(LANGUAGES)}.")
    zone = find_zone(zone)
    try:
        present = datetime.fromisoformat(now) if now else datetime.now(UTC)
    except ValueError:
        present = None
    if present is None or present.year not in YEARS:
        raise Invalid("The present must be an ISO 8601 time.", example="--now 2027-03-01T09:00")
    instant = present.astimezone(UTC) if present.tzinfo else localize(present, zone)
    return Context(instant, zone, language)
