"""/import and /export."""

import hashlib
import secrets
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from bot.chat import CommandInfo, Form, FormField, Reply, Response
from bot.conversation.command import Call, Command
from bot.presentation.excerpts import gist
from bot.presentation.wording import named, quantity, shortened
from bot.transfer import report
from bot.transfer.entries import Hints, NeedsHint
from bot.transfer.export import FORMATS, export
from bot.transfer.planner import Plan, carry_out, plan_import
from bot.transfer.reader import check_size
from bot.transfer.rows import Row
from scheduler import codec
from scheduler.content import Attachment, Button, Content
from scheduler.errors import Invalid
from scheduler.limits import MB
from scheduler.roles import Role
from scheduler.text import Text

_KEEP = timedelta(hours=1)
_ROWS_SHOWN, _NOTES_SHOWN, _EXCERPT = 8, 8, 70
_TOKEN = "@"  # marks the word by which a button names its import
_ANSWERS = {"confirm": "confirm", "yes": "confirm", "cancel": "cancel", "no": "cancel"}
_HINTS: dict[str, dict[str, Any]] = {
    "dmy": {"date_order": "dmy"},
    "mdy": {"date_order": "mdy"},
    "skip-past": {"skip_past": True},
}
# For each hint that a file may need: how to type it, and its buttons' labels and words.
_REMEDIES = {
    "date_order": (
        "Send /import dmy if the day comes first, or /import mdy if the month does.",
        (("Day first", "dmy"), ("Month first", "mdy")),
    ),
    "skip_past": (
        "Send /import skip-past to import only what is still to come.",
        (("Leave out the past", "skip-past"),),
    ),
}
_HOW = (
    "Send /import with a CSV, TSV, xlsx or JSON file attached, or as a reply to one. "
    "You see a preview first. A spreadsheet looks like this:\n"
)
_EXAMPLE = "when,message,title\ntomorrow 9am,Doors open at ten,Opening\nevery fri 18:30,Game night,"


@dataclass(frozen=True, slots=True)
class Pending:
    """A file that awaits its sender's answer."""

    token: str
    file: Attachment
    address: str
    hints: Hints
    shown_at: datetime | None = None  # of the preview, whose "in 2 hours" is the one confirmed
    shown: str = ""  # a digest of what the preview said


async def import_file(call: Call) -> Response:
    words = call.args.plain.lower().split()
    tokens = [word for word in words if word.startswith(_TOKEN)]
    answer = next((_ANSWERS[word] for word in words if word in _ANSWERS), None)
    options = [word for word in words if word not in _ANSWERS and word not in tokens]
    if file := None if answer else _file_in(call):
        pending = await _receive(call, file)
    elif not words:
        return _instructions(call)
    else:
        pending = await _waiting(call, tokens)
    if answer == "cancel":
        await call.service.notes.delete(_key(call))
        return Reply(text=Text("Nothing was imported."), replaces=call.pressed)
    if options:
        pending = replace(pending, hints=_with_options(pending.hints, options), shown="")
    is_confirmed = answer == "confirm" and bool(pending.shown)

    (stored,) = call.service.files.readable(Content(attachments=(pending.file,))).attachments
    as_of = pending.shown_at if is_confirmed else call.caller.at
    try:
        plan = await plan_import(
            call.service, call.caller, await stored.read(), pending.address, pending.hints,
            as_of=as_of,
        )  # fmt: skip
    except NeedsHint as error:
        await _remember(call, replace(pending, shown=""))
        sentence, choices = _REMEDIES[error.field or ""]
        return _asking(call, pending, Text(f"{error.message}\n{sentence}"), *choices)

    is_idle = not (plan.new or plan.new_templates)
    if is_idle or (is_confirmed and pending.shown == _digest(plan)):
        added = await carry_out(call.service, call.caller, plan)
        await call.service.notes.delete(_key(call))
        return Reply(
            text=Text.join(
                "\n", [report.imported(plan, added), *(_notes(plan) if is_idle else ())]
            ),
            buttons=((Button("List", "/scheduled"), Button("Calendar", "/calendar")),),
            replaces=call.pressed,
        )
    await _remember(call, replace(pending, shown_at=as_of, shown=_digest(plan)))
    text = _preview(call, pending, plan)
    if is_confirmed:
        text = "Something has changed since the preview, so look again.\n" + text
    return _asking(call, pending, text, ("Import", "confirm"))


def _file_in(call: Call) -> Attachment | None:
    request = call.request
    files = request.content.attachments or (request.quoted.attachments if request.quoted else ())
    if len(files) > 1:
        raise Invalid("Send one file at a time.", field="file")
    return files[0] if files else None


async def _receive(call: Call, file: Attachment) -> Pending:
    call.place.require(Role.AUTHOR, "import here")
    if file.kind != "document" or not (file.fetch or file.digest):
        raise Invalid(
            "That is not a spreadsheet. Send a CSV, TSV, xlsx or JSON file.", field="file"
        )
    check_size(file.size, call.place.limits)
    kept = await call.service.files.keep(
        call.caller, call.place.room.id, Content(attachments=(file,))
    )
    check_size(kept.attachments[0].size, call.place.limits)  # a platform may not have said
    pending = Pending(
        _TOKEN + secrets.token_hex(4), kept.attachments[0], str(call.address), Hints()
    )
    await _remember(call, pending)  # so that a refusal can be answered with an option
    return pending


def _instructions(call: Call) -> Response:
    call.place.require(Role.AUTHOR, "import here")
    field = FormField("file", "A CSV, TSV, xlsx or JSON file", kind="files", required=True)
    can_ask = call.request.abilities.forms and call.request.how != "submitted"
    form = Form("Import schedules", "/import", (field,)) if can_ask else None
    return Reply(text=_HOW + Text(_EXAMPLE).styled("pre"), form=form)


def _key(call: Call) -> str:
    return f"import:{call.request.room.id}:{call.caller.id}"


async def _remember(call: Call, pending: Pending) -> None:
    await call.service.notes.put(_key(call), codec.to_data(pending), _KEEP)


async def _waiting(call: Call, tokens: list[str]) -> Pending:
    note = await call.service.notes.get(_key(call))
    pending = codec.from_data(Pending, note) if note else None
    if pending is None or any(token != pending.token for token in tokens):
        which = "That import is someone else's, or is over" if tokens else "No import awaits you"
        raise Invalid(f"{which}. Send /import with a file to begin one.")
    return pending


def is_answer(typed: str) -> bool:
    """Whether these words after /import answer a preview, rather than name a file."""
    words = typed.lower().split()
    return all(word in _ANSWERS or word in _HINTS or _is_encoding(word) for word in words)


def _is_encoding(word: str) -> bool:
    try:
        b"a".decode(word, "ignore")
    except (LookupError, ValueError):
        return False
    return True


def _with_options(hints: Hints, options: list[str]) -> Hints:
    for word in options:
        if word not in _HINTS and not _is_encoding(word):
            raise Invalid(
                f"I don't know {named(word)}. The options are dmy, mdy, skip-past and a code "
                "page such as windows-1250."
            )
        hints = replace(hints, **_HINTS.get(word, {"encoding": word}))
    return hints


def _digest(plan: Plan) -> str:
    drafts = [row.draft for row, _ in plan.new if row.draft]
    said = [(each.source, each.rule.to_json(), each.zone) for each in drafts]
    return hashlib.sha256(repr(said).encode()).hexdigest()


def _asking(call: Call, pending: Pending, text: Text, *choices: tuple[str, str]) -> Response:
    buttons = tuple(
        Button(
            label,
            f"/import {word} {pending.token}",
            style="primary" if word == "confirm" else "plain",
        )
        for label, word in (*choices, ("Cancel", "cancel"))
    )
    return Reply(text=text, buttons=(buttons,), replaces=call.pressed)


def _preview(call: Call, pending: Pending, plan: Plan) -> Text:
    new = [row for row, _ in plan.new]
    shown = new[:_ROWS_SHOWN]
    guessed = plan.document.guessed_encoding
    telling = next((row for row in new if not row.content.text.plain[:_EXCERPT].isascii()), None)
    if (guessed or pending.hints.encoding) and telling and telling not in shown:
        shown[-1] = telling  # a code page can be judged only by a row that depends on it
    question = f"Import {report.additions(plan)} from {pending.file.name}?"
    lines: list[Text | str] = [Text(question).styled("bold") + report.already_there(plan)]
    for row in shown:
        is_elsewhere = row.address.room != call.request.room.id
        where = f" · {row.place.room.name}" if is_elsewhere else ""
        lines += [f"{row.entry.where}: {report.timing(row)}{where}", _excerpt(call, row)]
    if len(new) > len(shown):
        lines.append(f"… and {len(new) - len(shown):,} more.")
    lines += _notes(plan)
    if guessed:
        lines.append(
            f"The file is not Unicode, and is read as {guessed}. If letters look wrong, name its "
            "code page, as in /import windows-1250."
        )
    return Text.join("\n", [*lines, "Press Import, or send /import confirm."])


def _excerpt(call: Call, row: Row) -> str:
    record = row.entry.record
    if record.options.private and call.caller.audience:
        return "│ (private)"
    parts = (record.title, gist(Content(row.content.text), _EXCERPT), *report.extras(row))
    return "│ " + shortened(" · ".join(filter(None, parts)), 2 * _EXCERPT)


def _notes(plan: Plan) -> list[str]:
    """The plan's notes, then each of the rows' once."""
    lines: dict[str, list[str]] = {}
    for row, _ in plan.new:
        for note in row.notes:
            lines.setdefault(note, []).append(row.entry.where)
    notes = plan.notes + [
        f"{first}{f' and {len(others):,} more' if others else ''}: {note}"
        for note, (first, *others) in lines.items()
    ]
    rest = len(notes) - _NOTES_SHOWN
    return notes[:_NOTES_SHOWN] + ([f"… and {quantity(rest, 'more note')}."] if rest > 0 else [])


async def export_file(call: Call) -> Response:
    typed = call.args.plain.lower().removeprefix(".") or "csv"
    if typed not in FORMATS:
        raise Invalid("I export csv, json or ics.", example="/export json")
    form, limits = FORMATS[typed], call.place.limits
    made = await export(call.service, call.caller, call.place.room.id, form, limits.attachment_mb)
    if not (made.count or made.templates):
        return Reply(text=Text.join("\n", ["There is nothing to export.", *made.notes]))
    lines = [f"Exported {report.holding(made.count, made.templates)}.", *made.notes]
    if form != "ics" and len(made.data) > limits.import_mb * MB:
        lines.append(f"At over {limits.import_mb} MB it is too large for /import.")
    labels = {"csv": "Spreadsheet (CSV)", "json": "Everything (JSON)", "ics": "Calendar (ics)"}
    others = (Button(label, f"/export {name}") for name, label in labels.items() if name != form)
    return Reply(
        text=Text.join("\n", lines),
        files=(Attachment.of("document", made.name, made.media_type, made.data),),
        buttons=(tuple(others),),
    )


COMMANDS = [
    Command(
        CommandInfo(
            "import",
            "[dmy|mdy] [skip-past] [CODE PAGE]",
            "Schedule the rows of an attached spreadsheet or export, after a preview",
            Role.AUTHOR,
        ),
        import_file,
        details="Attach a CSV, TSV or xlsx file with the columns when (or date and time) and "
        "message, or a JSON export. All rows are imported or none, and none twice.",
    ),
    Command(
        CommandInfo("export", "[csv|json|ics]", "Get the room's schedules as a file", Role.AUTHOR),
        export_file,
        examples=("/export", "/export json", "/export ics"),
        details="CSV suits a spreadsheet, JSON carries everything, and ics suits a calendar.",
    ),
]
