"""`postdate import` and `postdate export`. Both work beside a running bot, with no network."""

from __future__ import annotations

import os
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from bot.cli.common import config_option, missing_database, operator, require_database, run_async

if TYPE_CHECKING:
    from bot.config import Config
    from bot.transfer.entries import ImportOptions
    from bot.transfer.export import Export, Format
    from scheduler.rooms import Room

_REMEDIES = {
    "date_order": "Add --date-order dmy (day first) or --date-order mdy (month first).",
    "skip_past": "Add --skip-past to import only what is still to come.",
    "skip_bad": "Add --skip-bad to import the rest.",
    "columns": "Add {}.",
}


@click.command("import")
@click.argument("file", type=click.File("rb"))
@click.option("--room", help="Where rows go that name no room, such as telegram:-100123.")
@click.option("--dry-run", is_flag=True, help="Show how each row is read, and store nothing.")
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy"], case_sensitive=False),
    help="Whether 3/4/2031 has the day or the month first.",
)
@click.option("--encoding", metavar="NAME", help="The file's code page, such as windows-1250.")
@click.option("--skip-past", is_flag=True, help="Leave out rows whose time has passed.")
@click.option("--skip-bad", is_flag=True, help="Leave out the bad rows, and name them.")
@click.option(
    "--column", "columns", multiple=True, metavar="USE=COLUMN", help="Such as message=Caption."
)
@config_option
def import_file(
    file: BinaryIO, room: str | None, dry_run: bool, config: Config, **hints: Any
) -> None:
    """Schedule the rows of a CSV, TSV or xlsx file, an .ics calendar or a JSON export.

    A sheet needs dates and texts, under any headers, and may have "title", "timezone" and "room".
    All rows are imported or none, unless --skip-bad is given. No row is imported twice.
    """
    from bot.transfer.entries import ImportOptions

    with ExitStack() as stack:
        if dry_run and missing_database(config):  # It borrows an empty one, and creates none.
            folder = stack.enter_context(TemporaryDirectory())
            config = config.model_copy(update={"database": f"{folder}/empty.db"})
        else:
            require_database(config, may_create=True)
        run_async(_import(config, file.read(), room, ImportOptions(**hints), dry_run))


@click.command("export")
@click.argument("file", required=False, type=click.Path(dir_okay=False, allow_dash=True))
@click.option("--room", help="Only this room.  [default: all rooms]")
@click.option(
    "--format",
    "form",
    type=click.Choice(["json", "csv", "ics", "ical"], case_sensitive=False),
    help="[default: FILE's ending, else json]",
)
@click.option("-o", "--output", type=click.Path(dir_okay=False), help="The same as FILE.")
@config_option
def export_file(
    file: str | None, room: str | None, form: str | None, output: str | None, config: Config
) -> None:
    """Write the active schedules to FILE, or to standard output.

    JSON carries everything, CSV suits a spreadsheet, and ics a calendar program.
    """
    from bot.transfer import report
    from bot.transfer.export import FORMATS

    if file and output:
        raise click.UsageError("Name one file to write.")
    target = file or output or "-"
    ending = Path(target).suffix.lower().removeprefix(".")
    if not form and ending and ending not in FORMATS:
        raise click.UsageError(f"I don't write .{ending}. Use .json, .csv or .ics, or --format.")
    require_database(config)
    if target != "-" and Path(target).resolve() == Path(config.database).expanduser().resolve():
        raise click.UsageError(f"{target} is the database itself.")
    made = run_async(_export(config, room, FORMATS[form or ending or "json"]))
    if target == "-" and sys.stdout.isatty():
        for line in made.data.decode("utf-8-sig").splitlines():
            _say(line)
    elif target == "-":
        click.echo(made.data, nl=False)
    else:
        try:
            with open(target, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as out:
                out.write(made.data)
        except OSError as error:
            raise click.ClickException(f"{target} cannot be written: {error.strerror}.") from None
        amounts = report.amounts(made.count, made.templates, made.timetables)
        _say(f"Exported {amounts} to {target}.")
    for note in made.notes:
        _say(note, err=True)


async def _import(
    config: Config, data: bytes, room: str | None, hints: ImportOptions, dry_run: bool
) -> None:
    from bot.app import open_app
    from bot.transfer import report
    from bot.transfer.entries import NeedsOption
    from bot.transfer.formats import check_size
    from bot.transfer.planner import carry_out, plan_import
    from scheduler.errors import Invalid

    # An export holds its attachments, and the operator must be able to bring any export back.
    if not data.lstrip().startswith(b"{"):
        check_size(len(data), config.limits)
    async with open_app(config, [], worker=False) as app:
        caller = operator(app.clock)
        if not dry_run:
            await app.service.bulk.resume()
        try:
            plan = await plan_import(app.service, caller, data, room, hints, make_room=_new_room)
        except NeedsOption as error:
            flags = " or ".join(f"--column {value}" for _label, value in error.choices)
            remedy = _REMEDIES[error.field or ""].format(flags)
            raise Invalid(f"{error.message}\n{remedy}") from None
        notes = (report.left_out(plan, len(plan.left_out)) or "").splitlines()
        if guessed := plan.document.guessed_encoding:
            advice = "If letters look wrong, name its code page with --encoding."
            notes.append(f"The file is not Unicode, and is read as {guessed}. {advice}")
        unseen = "The bot has not seen {0.id} yet. Make sure that it can post there."
        # On standard error, so that the output is the same however the file was saved.
        for note in (*notes, *plan.notes, *map(unseen.format, plan.new_rooms)):
            _say(note, err=True)
        if not dry_run:
            _say(report.imported(plan, await carry_out(app.service, caller, plan)))
            return
    for number, row in enumerate(plan.rows, 1):
        title = row.entry.record.title
        _say(" · ".join(filter(None, (f"{number}. {report.timing(row)}", str(row.address), title))))
        for line in (*row.content.text.plain.splitlines(), *map("[{}]".format, report.extras(row))):
            _say(f"   │ {line}")
        for note in row.notes if row.existing is None else ():
            _say(f"   {note}")
    parts = (f"Would import {report.additions(plan)}.", report.already_there(plan))
    _say(" ".join([*filter(None, parts), "This dry run stored nothing."]))


async def _export(config: Config, room: str | None, form: Format) -> Export:
    from bot.app import open_app
    from bot.transfer.destinations import Destinations
    from bot.transfer.export import export

    async with open_app(config, [], worker=False) as app:
        caller = operator(app.clock)
        if room is not None:
            room = (await Destinations(app.service, caller).find(room))[0].room.id
        return await export(app.service, caller, room, form)


def _new_room(name: str) -> Room:
    """As much as an id tells. The bot corrects the rest when it meets the room."""
    from bot.config.platforms import example_ids, profiles, read_id
    from scheduler.errors import Invalid
    from scheduler.rooms import Room

    try:
        room = Room(read_id(name))
    except ValueError:
        cause = f"“{name[:60]}” is not a room. An id looks like {example_ids(of_rooms=True)}."
        raise Invalid(cause, field="room") from None
    kind = profiles()[room.platform].guess_room_kind(room.native_id)
    if kind is None:
        raise Invalid(f"There is no {room.id}. Create it in chat first.", field="room")
    return Room(room.id, kind)


def _say(line: str, *, err: bool = False) -> None:
    from bot.logs import visible

    click.echo(visible(line, keep="\t"), err=err)
