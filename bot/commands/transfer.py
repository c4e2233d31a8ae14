"""/import and /export."""

import hashlib
import secrets
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from bot.chat import Argument, Form, FormField, Response
from bot.conversation import cards
from bot.conversation.command import Call, command
from bot.conversation.replies import say
from bot.transfer import report
from bot.transfer.destinations import require_importing
from bot.transfer.entries import NO_SHEET, ImportOptions, NeedsOption
from bot.transfer.export import FORMATS, export
from bot.transfer.formats import check_size
from bot.transfer.planner import carry_out, plan_import
from bot.transfer.rows import Plan
from scheduler import codec
from scheduler.background import in_background
from scheduler.content import Attachment, Button, Content
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, lines, pgettext, quoted, styled
from scheduler.limits import MB
from scheduler.roles import Role

_KEEP = timedelta(hours=1)
_MOST_CHOICES = 30  # of columns
_TOKEN = "@"  # marks the word by which a button names its import
_ANSWERS = {"confirm": "confirm", "yes": "confirm", "cancel": "cancel", "no": "cancel"}
_HINTS: dict[str, dict[str, Any]] = {
    "dmy": {"date_order": "dmy"},
    "mdy": {"date_order": "mdy"},
    "skip-past": {"skip_past": True},
    "skip-bad": {"skip_bad": True},
}
# For each hint that a file may need: how to type it, and its buttons' labels and words.
_REMEDIES = {
    "date_order": (
        _(
            "Send {day_first} if the day comes first, or {month_first} if the month does.",
            day_first=Hint("import", "dmy"),
            month_first=Hint("import", "mdy"),
        ),
        ((_("Day first"), "dmy"), (_("Month first"), "mdy")),
    ),
    "skip_past": (
        _(
            "Send {command} to import only what is still to come.",
            command=Hint("import", "skip-past"),
        ),
        ((_("Leave out the past"), "skip-past"),),
    ),
}
_HOW = _(
    "Send /import with a CSV, TSV, xlsx, ics or JSON file attached, or as a reply to one. "
    "You see a preview first. A spreadsheet looks like this:"
)
# Translators: a CSV file. Keep its first line, and write time phrases that can be read.
_EXAMPLE = _(
    "when,message,title\ntomorrow 9am,Doors open at ten,Opening\nevery fri 18:30,Game night,"
)
_FORMATS = {
    "csv": _("Spreadsheet (CSV)"),
    "json": _("Everything (JSON)"),
    "ics": _("Calendar (ics)"),
}


@dataclass(frozen=True, slots=True)
class PendingImport:
    """A file that awaits its sender's answer."""

    token: str
    file: Attachment
    address: str
    hints: ImportOptions
    shown_at: datetime | None = None  # of the preview, whose "in 2 hours" is the one confirmed
    shown: str = ""  # a digest of what the preview said


@command(
    "import",
    pgettext("usage", "[dmy|mdy] [skip-past] [skip-bad] [USE=COLUMN] [CODE PAGE]"),
    _("Schedule the rows of an attached spreadsheet or export, after a preview"),
    Role.AUTHOR,
    arguments=(
        Argument("attachment", _("A CSV, TSV, xlsx, ics or JSON file"), "attachment"),
        Argument("options", _("Any of: dmy, mdy, skip-past, skip-bad, message=3, a code page")),
    ),
    details=_(
        "Attach a CSV, TSV or xlsx file of dates and texts, a calendar, or a JSON export. "
        "To choose a column, add message=3 or date=2. No row is imported twice."
    ),
)
async def import_file(call: Call) -> Response:
    words = call.args.plain.lower().split()
    tokens = [word for word in words if word.startswith(_TOKEN)]
    is_reply = tokens or any(word in _ANSWERS for word in words)
    file = None if is_reply and not call.request.content.attachments else _file_in(call)
    if not (file or words):
        return _instructions(call)
    received = await _receive(call, file) if file else None
    options = _options([word for word in words if file or word not in tokens], is_new=bool(file))
    pending = received or await _pending_import(call, tokens)
    answer = options.pop("answer", None)
    if answer == "cancel":
        await call.service.notes.delete(_key(call))
        return say(_("Nothing was imported."), replaces=call.pressed)
    if options == _HINTS["skip-bad"]:  # The preview has shown the rest already.
        answer = "confirm"
    elif options:
        pending = replace(pending, shown="")
    chosen = (*pending.hints.columns, *(word for word in words if "=" in word))
    options["columns"] = chosen[-_MOST_CHOICES:]
    pending = replace(pending, hints=replace(pending.hints, **options))
    return await _import_or_preview(call, pending, answer == "confirm" and bool(pending.shown))


async def _import_or_preview(call: Call, pending: PendingImport, is_confirmed: bool) -> Response:
    (stored,) = call.service.files.readable(Content(attachments=(pending.file,))).attachments
    if is_confirmed:  # This may be the same confirmation again, after a crash.
        await call.service.bulk.resume()
    as_of = pending.shown_at if is_confirmed else call.caller.at
    read = partial(
        plan_import, call.service, call.caller, await stored.read(), pending.address, as_of=as_of
    )
    try:
        plan = await read(pending.hints)
    except NeedsOption as error:
        if error.field != "skip_bad":
            await _remember(call, replace(pending, shown=""))
            typed = formats.listed([Hint("import", word) for _label, word in error.choices], "or")
            sentence, choices = _REMEDIES.get(error.field or "", (typed, error.choices))
            return _ask(call, pending, lines(error.message, sentence), *choices)
        plan, is_confirmed = await read(replace(pending.hints, skip_bad=True)), False

    is_idle = not (plan.new or plan.new_templates or plan.new_timetables)
    digest = await in_background(_digest, plan)
    if is_idle or (is_confirmed and pending.shown == digest):
        added = await carry_out(call.service, call.caller, plan)
        await call.service.notes.delete(_key(call))
        return say(
            report.imported(plan, added),
            *(report.notes(plan) if is_idle else [report.left_out(plan)]),
            buttons=[[Button(cards.LIST, "/scheduled"), Button(_("Calendar"), "/calendar")]],
            replaces=call.pressed,
        )
    await _remember(call, replace(pending, shown_at=as_of, shown=digest))
    here, encoding = call.request.room.id, pending.hints.encoding
    text = await in_background(report.preview, plan, pending.file.name, call.caller, here, encoding)
    if is_confirmed:
        text = lines(_("Something has changed since the preview, so look again."), text)
    if plan.left_out:
        return _ask(call, pending, text, (_("Import the rest"), "skip-bad"))
    return _ask(call, pending, text, (pgettext("a button", "Import"), "confirm"))


def _file_in(call: Call) -> Attachment | None:
    request = call.request
    files = request.content.attachments or (request.quoted.attachments if request.quoted else ())
    if len(files) > 1:
        raise Invalid(_("Send one file at a time."), field="file")
    return files[0] if files else None


async def _receive(call: Call, file: Attachment) -> PendingImport:
    require_importing(call.place)
    if file.kind != "document" or not (file.fetch or file.digest):
        raise Invalid(NO_SHEET, field="file")
    check_size(file.size, call.place.limits)
    # Its bytes are needed, so keeping only an id will not do.
    content = Content(attachments=(replace(file, native_id=""),))
    (kept,) = (await call.service.files.keep(call.caller, call.place.room.id, content)).attachments
    check_size(kept.size, call.place.limits)  # a platform may not have said
    pending = PendingImport(_TOKEN + secrets.token_hex(4), kept, str(call.address), ImportOptions())
    await _remember(call, pending)  # so that a refusal can be answered with an option
    return pending


def _instructions(call: Call) -> Response:
    require_importing(call.place)
    field = FormField("file", _("A CSV, TSV, xlsx, ics or JSON file"), kind="files", required=True)
    can_ask = call.request.abilities.forms and call.request.how != "submitted"
    form = Form(_("Import schedules"), "/import", (field,)) if can_ask else None
    return replace(say(_HOW, styled(_EXAMPLE, "pre")), form=form)


def _key(call: Call) -> str:
    return f"import:{call.request.room.id}:{call.caller.id}"


async def _remember(call: Call, pending: PendingImport) -> None:
    await call.service.notes.put(_key(call), codec.to_data(pending), _KEEP)


async def _pending_import(call: Call, tokens: list[str]) -> PendingImport:
    note = await call.service.notes.get(_key(call))
    pending = codec.from_data(PendingImport, note) if note else None
    if pending and all(token == pending.token for token in tokens):
        return pending
    if tokens:
        raise Invalid(
            _("That import is someone else's, or is over. Send /import with a file to begin one.")
        )
    raise Invalid(_("You have no import to confirm. Send /import with a file to begin one."))


def is_answer(typed: str) -> bool:
    """Whether these words after /import answer a preview, rather than name a file."""
    return all(map(_option, typed.lower().split()))


def _option(word: str) -> dict[str, Any]:
    """What a word sets. Empty for a word that means nothing."""
    if word in _ANSWERS:
        return {"answer": _ANSWERS[word]}
    if word in _HINTS or "=" in word:
        return _HINTS.get(word, {"columns": ()})
    try:
        b"a".decode(word, "ignore")
    except (LookupError, ValueError):
        return {}
    return {"encoding": word}


def _options(words: list[str], *, is_new: bool) -> dict[str, Any]:
    """Each word is used or refused. A new file cannot be answered before its preview."""
    options: dict[str, Any] = {}
    for word in words:
        if not (option := _option(word)):
            cause = _(
                "I don't know {word}. The options are dmy, mdy, skip-past, skip-bad, a column "
                "such as message=3, and a code page such as windows-1250.",
                word=quoted(word),
            )
            raise Invalid(cause)
        if option | options != options | option or (is_new and "answer" in option):
            raise Invalid(_("{word} does not go with the rest. Leave it out.", word=quoted(word)))
        options |= option
    return options


def _digest(plan: Plan) -> str:
    drafts = [row.draft for row, _prepared in plan.new if row.draft]
    said = ", ".join(repr((each.source, each.rule.to_json(), each.zone)) for each in drafts)
    return hashlib.sha256(f"[{said}]".encode()).hexdigest()


def _ask(call: Call, pending: PendingImport, text: str, *choices: tuple[str, str]) -> Response:
    buttons = []
    for label, word in (*choices, (_("Cancel"), "cancel")):
        is_main, typed = word in ("confirm", "skip-bad"), f"/import {word} {pending.token}"
        buttons.append(Button(label, typed, style="primary" if is_main else "plain"))
    return say(text, buttons=[buttons], replaces=call.pressed)


@command(
    "export",
    "[csv|json|ics]",
    _("Get the room's schedules as a file"),
    Role.AUTHOR,
    arguments=(Argument("format", _("CSV, if not given"), choices=("csv", "json", "ics")),),
    examples=(Hint("export"), Hint("export", "json"), Hint("export", "ics")),
    details=_("CSV suits a spreadsheet, JSON carries everything, and ics suits a calendar."),
)
async def export_file(call: Call) -> Response:
    typed, *rest = call.args.plain.lower().removeprefix(".").split() or ["csv"]
    if typed not in FORMATS:
        cause = _("I export csv, json or ics, not {word}.", word=quoted(typed))
        raise Invalid(cause, example=Hint("export", "json"))
    if rest:
        cause = _("{word} does not go with the rest. Leave it out.", word=quoted(" ".join(rest)))
        raise Invalid(cause, example=Hint("export", typed))
    form, limits = FORMATS[typed], call.place.limits
    made = await export(call.service, call.caller, call.place.room.id, form, limits.attachment_mb)
    if not (made.count or made.templates or made.timetables):
        return say(_("There is nothing to export."), *made.notes)
    notes, amounts = made.notes, report.amounts(made.count, made.templates, made.timetables)
    if form != "ics" and len(made.data) > limits.import_mb * MB:
        notes.append(_("At over {limit} MB it is too large for /import.", limit=limits.import_mb))
    others = [Button(_FORMATS[name], f"/export {name}") for name in _FORMATS if name != form]
    response = say(_("Exported {amounts}.", amounts=amounts), *notes, buttons=[others])
    file = Attachment.of("document", made.name, made.media_type, made.data)
    return replace(response, files=(file,))
