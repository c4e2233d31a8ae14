"""Looking: /scheduled, /count, /show and /preview."""

import re
from dataclasses import replace

from bot.chat import Argument, Response
from bot.commands import history
from bot.commands.editing import ahead_and_rooms, sent_posts
from bot.conversation import cards, confirmations, times
from bot.conversation.arguments import page_in
from bot.conversation.command import ID, Call, command
from bot.conversation.hints import FIRST_SCHEDULE, SAMPLE_ID
from bot.conversation.labels import STATUSES
from bot.conversation.refusals import NOT_UNDERSTOOD, Unclear, lacks_right
from bot.conversation.replies import PAGE, in_rows, pages, say
from bot.conversation.selection import Selection, choose, choose_one, read_filter, remember_shown
from scheduler.content import Button
from scheduler.delivery import UNDELIVERED, State
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import Hint, _, bold, joined, ngettext, pgettext, quoted, shortened
from scheduler.recurrence.skips import skips_after
from scheduler.roles import Role
from scheduler.schedule import Schedule, Status

_FILTERS = pgettext("usage", "[STATUS] [once|recurring] [mine] [WORDS]")
_FILTER_ARGUMENTS = (
    Argument("status", _("Scheduled and paused, if not given"), choices=(*Status, "all")),
    Argument("kind", _("One-off or recurring"), choices=("once", "recurring")),
    Argument(
        "day", _("Only what posts then"), choices=("today", "tomorrow", "this week", "next week")
    ),
    Argument("mine", _("Only your own"), "boolean", words="mine"),
    Argument("author", _("Only this person's"), "user", words="by {}"),
    Argument("server", _("In every channel that you can see"), "boolean", words="server"),
    Argument("words", _("Words in the title or text")),
)


def _advise(call: Call, error: Refusal) -> Hint | None:
    return Hint("help") if lacks_right(error) and call.place.room.kind != "dm" else None


@command(
    "scheduled",
    _FILTERS,
    _("List what is scheduled, soonest first"),
    Role.MEMBER,
    rank=1,
    aliases=("list", "ls", "schedules", "reminders", "upcoming"),
    everyday=True,
    in_shared=re.compile(r"^scheduled$"),
    advise=_advise,
    arguments=_FILTER_ARGUMENTS,
    examples=(
        Hint("scheduled"),
        Hint("scheduled", pgettext("a period", "this week")),
        Hint("scheduled", "paused"),
        Hint("scheduled", "recurring", "mine", pgettext("a word to search for", "rent")),
    ),
    details=_(
        "A status is scheduled, paused, completed, failed, cancelled or all. “by NAME” "
        "picks an author, “server” covers a whole server, and “page 2” turns the page. "
        "“today”, “tomorrow”, “this week” and “on DAY” list what will post then."
    ),
)
async def _scheduled(call: Call) -> Response:
    words, page = page_in(call.args.plain)
    if call.invoked_as == "reminders":
        words = f"reminders {words}".strip()
    chosen = await read_filter(call, words)
    query = replace(chosen.query(call), limit=PAGE)
    listed = await chosen.page(call, replace(query, offset=(page - 1) * PAGE))
    visitors = None if words.strip() else await ahead_and_rooms.describe_visitors(call)
    if not (total := listed.total):
        return say(visitors or _nothing(call, chosen, words), replaces=call.pressed)
    last = -(-total // PAGE)
    if page > last:
        page, listed = last, await chosen.page(call, replace(query, offset=(last - 1) * PAGE))
    found = listed.schedules
    rooms = await call.service.rooms.known(
        [each.room for each in found if each.room != chosen.room(call)]
    )
    names = {room.id: room.name for room in rooms.values()}
    holds = await call.service.reach.holds(found)
    heading = [bold(chosen.describe(total)), _("times in {zone}", zone=call.zone)]
    if last > 1:
        heading.append(_("page {page} of {last}", page=page, last=last))
    shows = [Button(f"#{each.id}", f"/show {each.id}") for each in found]
    has_buttons = call.request.abilities.buttons > 0
    return say(
        joined(" · ", heading),
        *(
            cards.row(each, call.zone, call.caller.at, names.get(each.room, ""), holds.get(each.id))
            for each in found
        ),
        visitors,
        None if has_buttons else _("More about one: {example}", example=Hint("show", found[0].id)),
        buttons=[
            *(in_rows(shows, 4) if has_buttons else []),
            pages(" ".join(["/scheduled", *words.split()]), page, page < last),
        ],
        replaces=call.pressed and words != call.args.plain,
    )


def _nothing(call: Call, chosen: Selection, words: str) -> str:
    if words.strip() not in ("", "all"):
        everything = Hint("scheduled", "all")
        # Translators: {heading} is like "No paused schedules".
        return _(
            "{heading}. To see them all: {example}", heading=chosen.describe(0), example=everything
        )
    if call.place.role >= Role.AUTHOR:
        return _("Nothing is scheduled here. Try: {example}", example=FIRST_SCHEDULE)
    return _("Nothing is scheduled here.")


@command(
    "count",
    _FILTERS,
    _("Count schedules"),
    Role.MEMBER,
    arguments=_FILTER_ARGUMENTS,
    examples=(Hint("count"), Hint("count", "all")),
)
async def _count(call: Call) -> Response:
    chosen = await read_filter(call, call.args.plain)
    query, counts = replace(chosen.query(call), limit=0), {}
    for status in dict.fromkeys(query.statuses):
        counts[status] = (await chosen.page(call, replace(query, statuses=[status]))).total
    total = sum(counts.values())
    parts = [cards.tally(count, STATUSES[status]) for status, count in counts.items() if count]
    summary = joined(": ", [chosen.describe(total), joined(", ", parts) if len(parts) > 1 else ""])
    listing = Button(cards.LIST, " ".join(["/scheduled", *call.args.plain.split()]))
    return say(joined("", [summary, "."]), buttons=[[listing]] if total else [])


@command(
    "show",
    "ID",
    _("Show one schedule"),
    Role.MEMBER,
    target="schedule",
    everyday=True,
    only_looks=True,
    arguments=(ID,),
    examples=(Hint("show", SAMPLE_ID),),
)
async def _show(call: Call) -> Response | None:
    try:
        chosen = await choose(call, several=True)
    except Unclear as error:
        if error.code == NOT_UNDERSTOOD or not call.args:
            raise
        return await _scheduled.run(call)
    if chosen.found and (len(chosen.ids) > 1 or not chosen.name):
        return await _scheduled.run(call)
    if len(chosen.ids) > 1:
        found = [await call.service.lookup.get(call.caller, each) for each in chosen.ids]
        shows = [Button(f"#{each.id}", f"/show {each.id}") for each in found[:PAGE]]
        rows = (cards.row(each, call.zone, call.caller.at) for each in found)
        return say(*rows, buttons=in_rows(shows, 4))
    return await _show_one(call, chosen.ids[0])


async def _show_one(call: Call, schedule_id: int) -> Response:
    schedule = await call.service.lookup.get(call.caller, schedule_id)
    place = await call.service.access.enter(call.caller, schedule.room)
    await remember_shown(call, schedule_id)
    more = [] if schedule.veiled else [Button(_("Preview"), f"/preview {schedule_id}")]
    rows, latest = [more], None
    if place.manages(call.caller, schedule.author):
        if schedule.status is Status.SCHEDULED and schedule.rule.recurring:
            more += [
                Button(_("Skip next"), f"/skip {schedule_id}"),
                Button(_("Send now"), f"/sendnow {schedule_id}"),
            ]
        more.append(Button(_("History"), f"/history {schedule_id}"))
        rows.insert(0, cards.actions(schedule))
        rows.append(sent_posts.buttons_for(call, schedule))
        latest = await history.describe_latest(call, schedule)
    coming = skips_after(schedule.skips, call.caller.at)[:20]  # More would not be shown.
    skips = [times.moment(each, schedule.zone, call.caller.at) for each in coming]
    author = schedule.author_name and _("By {author}", author=schedule.author_name)
    return say(
        await confirmations.card_for(call, schedule),
        await ahead_and_rooms.describe_rooms(call, schedule),
        _("Skips: {times}", times=shortened(joined(", ", skips), 200)) if skips else None,
        joined(" · ", [author, await _progress(call, schedule)]),
        latest,
        buttons=rows,
    )


async def _progress(call: Call, schedule: Schedule) -> str:
    if not schedule.rule.recurring:
        return ""
    if not schedule.total:
        return cards.posted(schedule, call.caller.at)
    tally = await call.service.lookup.progress(call.caller, schedule.id)
    failed = sum(tally.get(state, 0) for state in UNDELIVERED)
    remaining = cards.remaining(schedule, call.caller.at)
    parts = [
        ngettext("{count} sent", "{count} sent", schedule.send_count),
        ngettext("{count} failed", "{count} failed", failed),
        ngettext("{count} remaining", "{count} remaining", remaining),
    ]
    if skips := tally.get(State.SKIPPED):
        parts.insert(2, ngettext("{count} skipped", "{count} skipped", skips))
    return joined(", ", parts)


@command(
    "preview",
    pgettext("usage", "ID [NUMBER]"),
    _("See a post just as it will appear"),
    Role.MEMBER,
    target="schedule",
    only_looks=True,
    then="time",
    arguments=(ID, Argument("number", _("Which post of a series"), "integer")),
    examples=(Hint("preview", SAMPLE_ID), Hint("preview", SAMPLE_ID, 3)),
    details=_("With a number, that post of a series instead of the next."),
)
async def _preview(call: Call) -> Response:
    schedule_id, rest = await choose_one(call)
    if rest and not (rest.plain.isdecimal() and len(rest) < 7):
        raise Invalid(_("{word} is not the number of a post.", word=quoted(rest.plain)))
    wanted = int(rest.plain) if rest else None
    post = await call.service.lookup.preview(call.caller, schedule_id, wanted)
    if wanted:
        heading = _("Post {number} of #{id} will look like this:", number=wanted, id=schedule_id)
    else:
        heading = _("#{id} will look like this:", id=schedule_id)
    schedule, place = await call.service.access.to_see(call.caller, schedule_id)
    platform = call.service.platforms.get(place.room.platform)
    number = wanted or schedule.next_number
    substitute = await platform.preview_substitute(schedule, post, number) if platform else None
    return replace(say(substitute, heading), preview=post)
