"""/history: what was delivered, and who changed what."""

from collections.abc import Sequence

from bot.chat import CommandInfo, Response
from bot.commands import edit_posts, list_history
from bot.conversation.arguments import id_in, page_in
from bot.conversation.command import Call, Command
from bot.conversation.paging import PAGE, pages
from bot.presentation.history import HistoryRows
from bot.presentation.responses import in_rows, say
from scheduler.content import Button
from scheduler.delivery import UNDELIVERED, Delivery
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, bold, joined, pgettext, quoted
from scheduler.roles import Role


async def _history(call: Call) -> Response:
    words, page = page_in(call.args.plain)
    first, _space, last = words.strip().rpartition(" ")
    if last.casefold() == "csv" and (wanted := id_in(first)):
        return await list_history.export(call, wanted)
    number, zone, home = id_in(words), call.zone, call.place.room.id
    amending, targets = [], [home]
    if words and number is None:
        raise Invalid(_("{word} is not a schedule's id.", word=quoted(words)))
    if number is not None:
        schedule, _place = await call.service.access.to_manage(call.caller, number)
        amending = edit_posts.buttons_for(call, schedule)
        zone, home = schedule.zone, schedule.room
        targets = [each.room for each in schedule.addresses]
    if await call.service.reach.reaches_list(*targets):
        return await list_history.show(
            call, home if number is None else number, zone, page, amending
        )
    found, events = await call.service.lookup.history(
        call.caller, home if number is None else number, (page - 1) * PAGE, PAGE + 1
    )
    deliveries = found[:PAGE]
    rooms = await _linked_room_names(call, deliveries, home)
    rows = HistoryRows(zone, call.caller.at, rooms, with_ids=number is None)
    changes = [rows.change(each) for each in events[:PAGE] if page == 1]
    heading = _("History") if number is None else _("History of #{id}", id=number)
    return say(
        joined(" · ", [bold(heading), _("times in {zone}", zone=zone)]),
        *map(rows.delivery, deliveries),
        None if deliveries or page > 1 else _("Nothing has been posted yet."),
        bold(pgettext("a heading in the history", "Changes")) if changes else None,
        *changes,
        buttons=[
            *in_rows(_retry_buttons(rows, deliveries), 2),
            amending,
            pages(f"/history {words}".strip(), page, len(found) > PAGE),
        ],
        replaces=call.pressed and words != call.args.plain,
    )


async def _linked_room_names(
    call: Call, deliveries: Sequence[Delivery], home: str
) -> dict[str, str]:
    known = await call.service.rooms.known([each.room for each in deliveries if each.room != home])
    if call.caller.audience:
        # A linked room may be someone's own chat, whose name is not for this room's members.
        return dict.fromkeys(known, _("a linked room"))
    return {key: room.name for key, room in known.items()}


def _retry_buttons(rows: HistoryRows, deliveries: Sequence[Delivery]) -> list[Button]:
    """One for each occurrence that failed or was missed, however many rooms it was meant for."""
    unsent = {
        (each.schedule_id, each.due_at): each
        for each in deliveries
        if each.state in UNDELIVERED and not each.ahead_of
    }
    return [
        Button(rows.retry_label(each, len(unsent) == 1), f"/retry {each.schedule_id} {each.id}")
        for each in unsent.values()
    ]


COMMANDS = [
    Command(
        CommandInfo(
            "history", "[ID [csv]]", _("See what was posted and who changed what"), Role.AUTHOR
        ),
        _history,
        examples=(Hint("history", 12), Hint("history"), Hint("history", 12, "csv")),
        details=_(
            "Without an id, the whole room's, for moderators. "
            "A failed or missed post has a button that sends it now."
        ),
    )
]
