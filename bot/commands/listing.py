"""Looking: /scheduled, /count, /show and /preview."""

from dataclasses import dataclass, replace

from bot.chat import CommandInfo, Response
from bot.conversation.arguments import find_person, page_in, server_of, with_id
from bot.conversation.command import Call, Command
from bot.presentation import cards, wording
from bot.presentation.responses import in_rows, say
from bot.presentation.wording import quantity
from scheduler.content import Button
from scheduler.delivery import UNDELIVERED, State
from scheduler.errors import Invalid
from scheduler.roles import Role
from scheduler.schedule import ACTIVE, Query, Schedule, Status
from scheduler.text import Text

PAGE = 8  # with the two arrows, as many buttons as every platform shows
_STATUSES: dict[str, tuple[Status, ...]] = {
    **{status.value: (status,) for status in Status},
    "active": ACTIVE,
    "all": tuple(Status),
    "canceled": (Status.CANCELLED,),
    "sent": (Status.COMPLETED,),
}
_KINDS = {"once": False, "recurring": True}


@dataclass(frozen=True, slots=True)
class Filter:
    room: str
    query: Query
    adjectives: str = ""  # paused recurring
    clauses: str = ""  # by Ana with “rent”

    def counted(self, total: int) -> str:
        noun = f"{self.adjectives} schedule".strip()
        return (quantity(total, noun) if total else f"No {noun}s") + self.clauses


async def read_filter(call: Call, words: str) -> Filter:
    """Keywords come first. From the first other word on, all is text to search for."""
    room, query, rest = call.place.room.id, Query(), words.split()
    statuses: list[Status] = []
    adjectives, clauses = [], ""
    while rest:
        word = rest[0].casefold()
        if word in _STATUSES:
            statuses += _STATUSES[word]
            adjectives += [word] * (word != "all")
        elif word in _KINDS:
            query = replace(query, recurring=_KINDS[word])
            adjectives.append("recurring" if _KINDS[word] else "one-off")
        elif word == "mine":
            query, clauses = replace(query, author=call.caller.id), f"{clauses} of yours"
        elif word == "by" and len(rest) > 1:
            name = rest.pop(1)
            author = await find_person(call, call.place.room.id, name)
            query = replace(query, author=author.id)
            clauses += f" by {author.name or wording.shortened(name, 40)}"
        elif word == "server" and (server := server_of(call.place)):
            call.require_privacy("/rooms")
            room, clauses = server.id, f"{clauses} in {server.name}"
        else:
            break
        del rest[0]
    if search := " ".join(rest).strip('"“”'):
        clauses += f" with {wording.named(search)}"
    is_past = bool(statuses) and not set(statuses) & set(ACTIVE)
    query = replace(
        query, statuses=statuses or ACTIVE, words=search, order="-id" if is_past else "next_at"
    )
    return Filter(room, query, " ".join(adjectives), clauses)


def pages(command: str, page: int, has_more: bool) -> list[Button]:
    """The arrows under one page of a list."""
    earlier = [Button("‹ Previous", f"{command} page {page - 1}")] if page > 1 else []
    return earlier + ([Button("Next ›", f"{command} page {page + 1}")] if has_more else [])


async def _scheduled(call: Call) -> Response:
    words, page = page_in(call.args.plain)
    chosen, lookup = await read_filter(call, words), call.service.lookup
    total = await lookup.count(call.caller, chosen.room, chosen.query)
    if not total:
        return say(_nothing(call, chosen, words), replaces=call.pressed)
    last = -(-total // PAGE)
    page = min(page, last)
    query = replace(chosen.query, offset=(page - 1) * PAGE, limit=PAGE)
    found = (await lookup.find(call.caller, chosen.room, query)).schedules
    rooms = await call.service.rooms.known(
        [each.room for each in found if each.room != chosen.room]
    )
    names = {room.id: room.name for room in rooms.values()}
    paging = f" · page {page} of {last}" if last > 1 else ""
    shows = [Button(f"#{each.id}", f"/show {each.id}") for each in found]
    has_buttons = call.request.abilities.buttons > 0
    return say(
        wording.bold(chosen.counted(total)) + f" · times in {call.zone}{paging}",
        *(cards.row(each, call.zone, call.caller.at, names.get(each.room, "")) for each in found),
        None if has_buttons else f"More about one: /show {found[0].id}",
        buttons=[
            *(in_rows(shows, 4) if has_buttons else []),
            pages(" ".join(["/scheduled", *words.split()]), page, page < last),
        ],
        replaces=call.pressed and words != call.args.plain,
    )


def _nothing(call: Call, chosen: Filter, words: str) -> str:
    if words.strip() not in ("", "all"):
        return f"{chosen.counted(0)}. To see them all: /scheduled all"
    invitation = " Try: /schedule tomorrow 9am Good morning" * (call.place.role >= Role.AUTHOR)
    return f"Nothing is scheduled here.{invitation}"


async def _count(call: Call) -> Response:
    chosen, lookup = await read_filter(call, call.args.plain), call.service.lookup
    total = await lookup.count(call.caller, chosen.room, chosen.query)
    counts = {
        status: await lookup.count(
            call.caller, chosen.room, replace(chosen.query, statuses=[status])
        )
        for status in dict.fromkeys(chosen.query.statuses)
    }
    parts = [f"{count:,} {status}" for status, count in counts.items() if count]
    detail = f": {', '.join(parts)}" if len(parts) > 1 else ""
    listing = Button("List", " ".join(["/scheduled", *call.args.plain.split()]))
    return say(f"{chosen.counted(total)}{detail}.", buttons=[[listing]] if total else [])


async def _show(call: Call, number: int, rest: Text) -> Response:
    schedule = await call.service.lookup.get(call.caller, number)
    place = await call.service.access.enter(call.caller, schedule.room)
    more = [] if schedule.veiled else [Button("Preview", f"/preview {number}")]
    rows = [more]
    if place.manages(call.caller, schedule.author):
        if schedule.status is Status.SCHEDULED and schedule.rule.recurring:
            more += [
                Button("Skip next", f"/skip {number}"),
                Button("Send now", f"/sendnow {number}"),
            ]
        more.append(Button("History", f"/history {number}"))
        rows.insert(0, cards.actions(schedule))
    skips = [
        wording.moment(each, schedule.zone, call.caller.at)
        for each in schedule.skips
        if each > call.caller.at
    ]
    facts = [schedule.author_name and f"By {schedule.author_name}", await _progress(call, schedule)]
    return say(
        await cards.card(call, schedule),
        f"Skips: {wording.shortened(', '.join(skips), 200)}" if skips else None,
        " · ".join(filter(None, facts)),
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
    parts = [f"{schedule.send_count:,} sent", f"{failed:,} failed", f"{remaining:,} remaining"]
    if skips := tally.get(State.SKIPPED):
        parts.insert(2, f"{skips:,} skipped")
    return ", ".join(parts)


async def _preview(call: Call, number: int, rest: Text) -> Response:
    if rest and not (rest.plain.isdecimal() and len(rest) < 7):
        raise Invalid(f"{wording.named(rest.plain)} is not the number of a post.")
    wanted = int(rest.plain) if rest else None
    post = await call.service.lookup.preview(call.caller, number, wanted)
    which = f"Post {wanted} of #{number}" if wanted else f"#{number}"
    return replace(say(f"{which} will look like this:"), preview=post)


_FILTERS = "[status] [once|recurring] [mine] [words]"
COMMANDS = [
    Command(
        CommandInfo("scheduled", _FILTERS, "List what is scheduled, soonest first", Role.MEMBER),
        _scheduled,
        examples=("/scheduled", "/scheduled paused", "/scheduled recurring mine rent"),
        details="A status is scheduled, paused, completed, failed, cancelled or all. “by NAME” "
        "picks an author, “server” covers a whole server, and “page 2” turns the page.",
    ),
    Command(
        CommandInfo("count", _FILTERS, "Count schedules", Role.MEMBER),
        _count,
        examples=("/count", "/count all"),
    ),
    Command(
        CommandInfo("show", "ID", "Show one schedule", Role.MEMBER),
        with_id("show", _show),
        examples=("/show 12",),
    ),
    Command(
        CommandInfo("preview", "ID [NUMBER]", "See a post just as it will appear", Role.MEMBER),
        with_id("preview", _preview),
        examples=("/preview 12", "/preview 12 3"),
        details="With a number, that post of a series instead of the next.",
    ),
]
