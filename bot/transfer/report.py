"""A plan in words, for the preview in chat and the command line's output."""

from collections.abc import Sequence
from itertools import islice

from bot.conversation import excerpts, times
from bot.transfer.entries import Position, and_more, listing, remark_on
from bot.transfer.rows import Plan, PlannedRow
from scheduler.content import Content
from scheduler.i18n import Hint, Wording, _, bold, formats, joined, lines, ngettext, shortened
from scheduler.roles import Caller
from scheduler.schedule import Schedule
from scheduler.zones import wall_time

_ROWS_SHOWN, _NOTES_SHOWN, _EXCERPT = 8, 8, 70


def timing(row: PlannedRow) -> str:
    """How the row's time was read."""
    if row.existing:
        return _("already there as #{id}", id=row.existing.id)
    if row.draft is None:
        return row.fault
    rule, zone = row.draft.rule, row.draft.zone
    read = times.timing(rule, zone)
    if row.draft.paused:
        return _("{timing}, paused", timing=read)
    if rule.recurring and row.first_post:
        day = formats.day(wall_time(row.first_post, zone), weekday=True)
        return _("{timing}, from {day}", timing=read, day=day)
    return read


def extras(row: PlannedRow) -> list[Wording]:
    """What the row posts besides its text."""
    found = excerpts.extras(row.content)
    if (campaign := row.entry.record.campaign) and (count := len(campaign.texts)):
        found.append(ngettext("Campaign: {count} text", "Campaign: {count} texts", count))
    return found


def amounts(schedules: int, templates: int, timetables: int = 0) -> Wording:
    """Such as "3 schedules and 1 template"."""
    # Translators: this and the templates are the object of "Import", "Imported" and "Exported".
    parts = [ngettext("{count} schedule", "{count} schedules", schedules)]
    if templates:
        parts.append(ngettext("{count} template", "{count} templates", templates))
    if timetables:
        parts.append(ngettext("{count} queue's slots", "{count} queues' slots", timetables))
    return formats.listed(parts)


def additions(plan: Plan) -> Wording:
    return amounts(len(plan.new), len(plan.new_templates), len(plan.new_timetables))


def already_there(plan: Plan) -> Wording | None:
    """None if every row is new."""
    if known := len(plan.rows) - len(plan.new):
        return ngettext("{count} is already there.", "{count} are already there.", known)
    return None


def imported(plan: Plan, added: Sequence[Schedule]) -> Wording:
    what = amounts(len(added), len(plan.new_templates), len(plan.new_timetables))
    if len(added) > 1:
        ids = {"first": added[0].id, "last": added[-1].id}
        outcome = _("Imported {amounts}: #{first} to #{last}.", amounts=what, **ids)
    elif added:
        outcome = _("Imported {amounts}: #{id}.", amounts=what, id=added[0].id)
    elif plan.new_templates or plan.new_timetables:
        outcome = _("Imported {amounts}.", amounts=what)
    else:
        outcome = _("Nothing new to import.")
    return joined(" ", [outcome, already_there(plan)])


def preview(plan: Plan, file_name: str, caller: Caller, here: str, encoding: str | None) -> Wording:
    """What a chat user confirms. `here` is their room, and `encoding` the one that they named."""
    new = [row for row, _prepared in plan.new]
    shown = new[:_ROWS_SHOWN]
    guessed = plan.document.guessed_encoding
    accented = next((row for row in new if not row.content.text.plain[:_EXCERPT].isascii()), None)
    if (guessed or encoding) and accented and accented not in shown:
        shown[-1] = accented  # A code page can be judged only by a row that depends on it.
    question = _("Import {amounts} from {file}?", amounts=additions(plan), file=file_name)
    parts: list[str | None] = [joined(" ", [bold(question), already_there(plan)])]
    for row in shown:
        room = row.place.room.name if row.address.room != here else ""
        parts.append(joined(" · ", [row.entry.position.remark(timing(row)), room]))
        parts.append(joined(" ", ["│", _excerpt(row, caller)]))
    parts += [and_more(len(new) - len(shown)), *notes(plan)]
    if guessed:
        note = _(
            "The file is not Unicode, and is read as {encoding}. If letters look wrong, name "
            "its code page, as in {command}.",
            encoding=guessed,
            command=Hint("import", "windows-1250"),
        )
        parts.append(note)
    if plan.left_out:
        hint = Hint("import", "skip-bad")
        return lines(*parts, _("Press Import the rest, or send {command}.", command=hint))
    return lines(*parts, _("Press Import, or send {command}.", command=Hint("import", "confirm")))


def left_out(plan: Plan, most: int = _NOTES_SHOWN) -> Wording | None:
    if not plan.left_out:
        return None
    return lines(_("These cannot be imported, and are left out:"), listing(plan.left_out, most))


def _excerpt(row: PlannedRow, caller: Caller) -> Wording:
    record = row.entry.record
    if record.options.private and caller.audience:
        return _("(private)")
    parts = (record.title, excerpts.gist(Content(row.content.text), _EXCERPT), *extras(row))
    return shortened(joined(" · ", parts), 2 * _EXCERPT)


def notes(plan: Plan) -> list[str | None]:
    """What is left out, the plan's notes, then each of the rows' once."""
    positions: dict[str, list[Position]] = {}
    for row, _prepared in plan.new:
        for note in row.notes:
            positions.setdefault(note, []).append(row.entry.position)
    of_rows = [remark_on(positions[note], note) for note in islice(positions, _NOTES_SHOWN)]
    shown = [*plan.notes, *of_rows][:_NOTES_SHOWN]
    if rest := len(plan.notes) + len(positions) - len(shown):
        shown.append(ngettext("… and {count} more note.", "… and {count} more notes.", rest))
    return [left_out(plan), *shown]
