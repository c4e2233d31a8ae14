"""The last resort for words that are no command: what they may ask, or may order.

Their order does not count, and unknown ones are ignored. So nothing is changed from here: a
question is answered, and an order is offered as complete commands on buttons.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from bot.chat import Response
from bot.conversation import cards, excerpts, selection
from bot.conversation.arguments import find_readings, id_in, is_length
from bot.conversation.command import Call, is_private
from bot.conversation.days import Days
from bot.conversation.keywords import resembles, simplified
from bot.conversation.parsing import may_be_order
from bot.conversation.refusals import NOT_UNDERSTOOD, Unclear, refuse, require_no_more
from bot.conversation.replies import PAGE, Line, in_rows, say
from scheduler.content import Button
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import _, formats, joined, lines, pgettext, quoted, shortened
from scheduler.schedule import Schedule, Status
from scheduler.text import Text
from scheduler.when import is_clock
from scheduler.when.reminders import is_time
from scheduler.zones import find_zone, fold, wall_time

_MOST_WORDS = 30
_LONGEST_TIME = 8  # words
_BEST = 3  # commands to offer, where the words say which schedule
_ASKING = ("scheduled", "show", "count", "history", "help how")
_BEFORE_A_TEXT = (("which", "post"), ("command", "edit"), ("field", "text"), ("link", "to"))
_LABELS = {
    "cancel": pgettext("a schedule's button", "Cancel"),
    "pause": _("Pause"),
    "resume": _("Resume"),
    "skip": pgettext("a button that leaves out posts", "Skip"),
    "sendnow": _("Send now"),
    "undo": _("Undo"),
    "again": _("Schedule again"),
    "done": pgettext("a reminder's button", "Done"),
    "snooze": pgettext("a reminder's button", "Snooze"),
    "reschedule": pgettext("a queued post", "Move"),
    "edit": _("Edit"),
    "timezone": _("Time zone"),
    "queue": pgettext("the times at which a queue posts", "Slots"),
}
_ORDERS = _LABELS.keys() - {"timezone", "queue"}  # about schedules


@dataclass(frozen=True, slots=True)
class _Offer:
    verb: str
    schedules: Sequence[Schedule]
    value: str = ""  # as the reader is shown it
    pattern: str = ""  # of the command, where the value does not simply follow the ids

    @property
    def command(self) -> str:
        ids = " ".join(f"#{each.id}" for each in self.schedules)
        return (self.pattern.replace("ID", ids, 1) or f"/{self.verb} {ids} {self.value}").strip()


class _Sentence:
    """What is found in it. A word is known by its position."""

    def __init__(self, call: Call, known: Sequence[Schedule]) -> None:
        self.call, self.text = call, call.request.content.text.plain.strip().removeprefix("/")
        self.spans = list(re.finditer(r"[#\w](?:[\w'’/-]|[:.]\d)*", self.text))[:_MOST_WORDS]
        self.words = [simplified(each[0]) for each in self.spans]
        hits = {each.id: self._find_name(each) for each in known}
        if self.words[1:] and (given := id_in(self.words[1])) in hits:  # "/edit 2 Vote today"
            hits = {key: {1} if key == given else set() for key in hits}
        # The words of "Good morning" or "Shopping list" are no time and no verb.
        names = {n for at in hits.values() for n in at if {n - 1, n + 1} & at}
        self.times = self._find_times(names)
        timed = {n for at in self.times for n in at}
        self.hits = {key: at - timed for key, at in hits.items()}
        self.verbs = self.find("statement", names) | call.verbs_among(self._without(names | timed))
        wonders = self.text.endswith("?") and call.keywords.take("negation", Text(self.text), "if")
        self.asks_how = "help how" in self.verbs or bool(wonders and wonders[0] and not names)
        self.which = self.find("which", names | timed)
        best = 1 if "and" in self.which else max([1, *map(len, self.hits.values())])
        self.author = next((word for word in self.words if selection.written_by(word, known)), "")
        self.theirs = selection.written_by(self.author, known) if self.author else []
        self.named = [each for each in self.theirs or known if len(self.hits[each.id]) >= best]
        self.days = next(filter(None, (self.days_in(self.typed(at)) for at in self.times)), None)

    def _without(self, taken: Collection[int]) -> list[str]:
        return ["" if n in taken else word for n, word in enumerate(self.words)]

    def find(self, group: str, taken: Collection[int] = ()) -> dict[str, list[int]]:
        return self.call.keywords.anywhere(group, self._without(taken))

    def typed(self, at: Sequence[int]) -> str:
        return self.text[self.spans[at[0]].start() : self.spans[at[-1]].end()]

    def _find_name(self, schedule: Schedule) -> set[int]:
        own, meaning = selection.words_of(schedule)[:_MOST_WORDS], self.call.keywords.meaning
        initials = "".join(word[0] for word in own) if len(own) > 2 else ""
        found = set()
        for n, word in enumerate(self.words):
            is_own = len(word) > 2 and any(resembles(word.split("'")[0], each) for each in own)
            is_telling = is_own and not (meaning("which", word) or meaning("link", word))
            if is_telling or word == initials or id_in(word) == schedule.id:
                found.add(n)
        room = fold(self.call.place.room.name).split()  # "the club" is not "Book club"
        return found if any(self.words[n] not in room for n in found) else set()

    def _find_times(self, names: set[int]) -> list[range]:
        """The longest stretches that are days, a time or a length. A number alone is an id."""
        found, context, keywords = [range(0)], self.call.context(), self.call.keywords
        old = self.find("link").get("instead", [0])[0]  # The time that is replaced follows.
        count = old if old and len(self.words[old]) > 3 else len(self.words)
        for start in range(count):
            for end in range(min(count, start + _LONGEST_TIME), start, -1):
                at = range(start, end)
                words = self.typed(at)
                if start < found[-1].stop or names.intersection(at) or id_in(words):
                    continue
                is_one = is_length(words) or is_time(words, context) or self.days_in(words)
                if is_one and not keywords.meaning("which", words):
                    found.append(at)
        return [at for at in found[1:] if not self._is_now(self.typed(at))]

    def _is_now(self, words: str) -> bool:
        readings = find_readings(words, self.call.context()) or []
        firsts = (each.rule.first(each.zone) for each in readings if not each.rule.recurring)
        return any(at and abs((at - self.call.caller.at).total_seconds()) < 30 for at in firsts)

    def days_in(self, words: str) -> Days | None:
        with suppress(Invalid):
            if not id_in(self.call.keywords.take("which", Text(words), "filler")[1].plain):
                return Days.read(words, self.call.context(self.call.zone))
        return None

    def opens_clause(self, at: Sequence[int]) -> bool:
        before = re.split(r"[,;.!?]| [-–—] ", self.text[: self.spans[at[0]].start()])[-1]
        return not self.call.keywords.without_courtesy(Text(before.strip(" ¿¡")))

    def unusable(self) -> str:
        """A "not", an "except" or a second day, without which a list would be the wrong one."""
        end = min((min(self.hits[each.id]) for each in self.named), default=_MOST_WORDS)
        turns = self.find("negation").get("no"), self.which.get("except")
        days = [at for at in self.times if not self.named and self.days_in(self.typed(at))]
        return next((self.typed(at) for at in (*turns, *days[1:]) if at and at[0] < end), "")

    def _new_text(self, schedule: Schedule, verb: str) -> str:
        """The words in quotes or after a colon, or else those after its name and the verb."""
        if marked := re.search(r'["“„«]([^"“”«»]+)|:\s+(.+)', self.text):
            return marked[1] or marked[2]
        name, keywords = sorted(self.hits[schedule.id]), self.call.keywords
        ends = (a for a, b in pairwise([*name, -1]) if b != a + 1 or id_in(self.words[a]))
        last = max(0 if verb == "edit append" else next(ends, 0), self.verbs.get(verb, [0])[-1])
        rest = Text(self.text[self.spans[last].end() :].strip(" ,"))
        if verb == "edit append":
            added = [before for _link, before, _after in keywords.search("link", rest, "onto")]
            return re.sub(r"^an? (?=\W)", "", next(iter(added), rest).plain)
        for group, key in _BEFORE_A_TEXT:
            rest = keywords.take(group, rest, key)[1]
        old = schedule.message.content.text.plain
        for _link, right, wrong in keywords.search("link", rest, "instead"):  # "pies, not cakes"
            if right and wrong and wrong.plain in old:
                return old.replace(wrong.plain, right.plain, 1)
        return rest.plain

    def offers(self, verb: str, schedules: Sequence[Schedule]) -> Iterator[_Offer]:
        """The commands that a verb may stand for, likeliest first."""
        one, days, name = schedules[0], self.days, verb.split()[0]
        last = self.typed(self.times[-1]) if self.times else ""
        if one.rule.recurring and (name == "skip" or (name == "cancel" and days and days.label)):
            shown = days and (days.label or days.words)
            shown = shown or cards.when(one, one.zone, self.call.caller.at)
            yield _Offer("skip", schedules, shown, f"/skip ID {days.words if days else ''}")
        if name in ("cancel", "sendnow", "undo", "done"):
            yield _Offer(name, schedules)
        elif name == "skip" and not one.rule.recurring:
            yield _Offer("cancel", schedules)
        elif name in ("pause", "resume", "again", "snooze") or one.status is Status.COMPLETED:
            name = name if name in ("pause", "resume", "again") else "snooze"
            for at in self.times:
                link = self.call.keywords.meaning("link", self.words[max(at[0] - 1, 0)])
                start = max(at[0] - (link in ("until", "from")), 0)
                yield _Offer(name, schedules, self.typed([start, at[-1]]))
            yield _Offer(name, schedules)
        elif verb == "edit end" and last:
            yield _Offer("edit", schedules, f"end {last}")
        elif verb == "edit pin":
            yield _Offer("edit", schedules, "pin")
        elif name != "skip":
            yield from self._moves(one) if verb in ("reschedule", "edit", "edit time") else ()
            # A button would lose any formatting, and an address may be a secret.
            is_plain = not (self.call.request.content.text.spans or "://" in self.text)
            if name == "edit" and is_plain and (text := self._new_text(one, verb)):
                field, sign = ("append", "+") if verb == "edit append" else ("text", "→")
                shown = joined(" ", [sign, quoted(text)])
                yield _Offer("edit", schedules, shown, f"/edit ID {field} {text}")
            yield _Offer("edit", schedules)

    def _moves(self, one: Schedule) -> Iterator[_Offer]:
        """To another place in the queue, or to another time: one post of a series, or all."""
        context, phrases = self.call.context(), [self.typed(at) for at in self.times]
        for place, at in [*self.find("place").items()][:1] if one.queued and not phrases else ():
            later = [each.id for each in self.named if min(self.hits[each.id]) > at[0]]
            other = f" #{later[0]}" if later and place in ("before", "after") else ""
            if not other or one.id not in later:
                said = self.typed(at) + other
                yield _Offer("reschedule", [one], said, f"/queue move ID {place}{other}")
        for new in [each for each in phrases if is_length(each) or is_time(each, context)][-1:]:
            is_shift = is_length(new) or self.call.keywords.take_last("link", Text(new))[0]
            if is_shift and one.rule.recurring:  # A series takes its new time in full.
                return
            if is_length(new):
                ways = [("+", "later"), ("−", "earlier")]
                for sign, way in ways[:: -1 if "earlier" in self.find("link") else 1]:
                    yield _Offer("reschedule", [one], sign + new, f"/reschedule ID {new} {way}")
                return
            repeats = any(each.rule.recurring for each in find_readings(new, context) or ())
            day = self.days.only_day if self.days and self.days.words != new else None
            is_dated = not (repeats or is_clock(new, context))
            if one.rule.recurring and one.next_at and (is_dated or (day and not repeats)):
                day = day or wall_time(one.next_at, one.zone).date()
                moved = joined(" → ", [formats.day(day, weekday=True), new])
                yield _Offer("reschedule", [one], moved, f"/reschedule {day} ID to {new}")
            # A date would end a series. A weekday leads to a question.
            if not (one.rule.recurring and is_dated and re.search(r"\d| .* ", new)):
                yield _Offer("reschedule", [one], new)

    def room_offers(self) -> Iterator[_Offer]:
        """A city beside the word for a time zone, or a time beside that for the queue."""
        for span in self.spans[1:] if "timezone" in self.find("subject") else ():
            with suppress(Invalid):
                if span[0].istitle() and (zone := find_zone(span[0])):
                    whose = "me " if "mine" in self.which or not self.call.place.is_keeper else ""
                    yield _Offer("timezone", [], zone, f"/timezone {whose}{zone}")
        if "queued" in self.which and self.times and not (self.named or self.days):
            slots = self.typed(self.times[-1])
            yield _Offer("queue", [], slots, f"/queue slots {slots}")


def _suits(call: Call, verb: str, schedule: Schedule) -> bool:
    is_reminder, name = schedule.message.options.reminder, verb.split()[0]
    statuses = call.commands[name].statuses or selection.OPEN
    if name == "undo" or (is_reminder and name in ("reschedule", "edit")):
        statuses = (*statuses, *selection.OPEN, Status.COMPLETED)
    is_own = schedule.author == call.caller.id
    fits = schedule.status in statuses and (is_reminder or name not in ("done", "snooze"))
    return fits and (is_own or call.place.manages(call.caller, schedule.author))


async def _find_offers(said: _Sentence, known: list[Schedule], verbs: list[str]) -> list[_Offer]:
    """Where the words name no schedule, the likeliest verb is offered for each that it suits."""
    call, found = said.call, [[*said.room_offers()]]
    spoken_of = await selection.replied_to(call)
    if not spoken_of and ("it" in said.which or "undo" in verbs):
        spoken_of = await selection.last_spoken_of(call)
    is_set = said.which.keys() & {"all", "queued"} or (said.named and "and" in said.which)
    for verb in verbs if said.named or not found[0] else ():
        name = verb.split()[0]
        meant = said.named or said.theirs or [each for each in known if each.id in spoken_of]
        but = said.which.get("except", [_MOST_WORDS])[0]
        spared = [
            each for each in said.named if min(said.hits[each.id]) > but and "all" in said.which
        ]
        if spared or not meant:
            meant = [each for each in known if each.queued or "queued" not in said.which]
            if said.days and name in ("skip", "cancel", "sendnow"):
                meant = said.days.select(meant, call.caller.at)
        meant = [each for each in meant if _suits(call, verb, each) and each not in spared]
        groups = [[each] for each in meant[:PAGE]]
        if meant and (is_set or said.theirs) and name in ("cancel", "pause", "resume", "skip"):
            groups = [meant]
        elif 1 < len(meant) <= _BEST and name in ("pause", "resume"):
            groups.append(meant)
        most = 1 if len(meant) > 1 else _BEST
        found.append([offer for each in groups for offer in [*said.offers(verb, each)][:most]])
    offers = {offer.command: offer for each in found for offer in each}
    return [*offers.values()][: max(_BEST, len(next(filter(None, found), [])))]


def _present(offers: Sequence[_Offer], *lead_in: Line) -> Response:
    rows, buttons = [], []
    for number, offer in enumerate(offers, start=1):
        ids = formats.ids(each.id for each in offer.schedules) if offer.schedules else None
        label = joined(" ", [f"{number}.", _LABELS[offer.verb], ids])
        names = joined(", ", [cards.gist(each) for each in offer.schedules[:PAGE]])
        rows.append(joined(" · ", [label, names, offer.value]))
        buttons.append(Button(shortened(label, 20), offer.command))
    question = _("I have changed nothing. Is this what you meant?")
    return say(*lead_in, question, *rows, buttons=in_rows(buttons, 2), refused=True)


async def _answer(said: _Sentence) -> Response | None:
    """Run the command that shows what the words ask about."""
    call, days = said.call, said.days.words if said.days else ""
    ids = [each.id for each in said.named] or await selection.replied_to(call)
    filters = [key for key in said.which if key in selection.FILTERS - {"scheduled", "server"}]
    name, words = "scheduled", [*filters, said.author, days]
    if said.asks_how:
        name, words = "help", ["how", said.text]
    elif not ids and (subjects := said.find("subject")):
        name, words = next(iter(subjects)), []
    elif "history" in said.verbs:
        name, words = "history", [*(f"#{each}" for each in ids[:1]), days]
    elif ids:
        name, words = "show", [f"#{each}" for each in ids[:PAGE]]
    args = Text(" ".join(words).strip())
    call = replace(call, name=name, invoked_as=name, args=args, is_guess=False)
    try:
        if name in ("scheduled", "show") and args:
            require_no_more(call, Text(said.unusable()))
        return await call.command.run(call)
    except Refusal as error:
        return refuse(error, call)


async def guess(call: Call, *, is_order: bool = False, cause: Line = None) -> Response | None:
    """None if the words look like a post or like talk. `cause` is why a command refused them."""
    if not (call.request.how == "typed" and may_be_order(call.request) and await call.may_order()):
        return None
    latest, known = await selection.last_spoken_of(call), []
    for each in await selection.known_to(call, Status):
        has_come = each.message.options.reminder and each.status is Status.COMPLETED
        if each.status in selection.OPEN or each.id in latest or has_come:
            known.append(each)
    said = _Sentence(call, known)
    if "queue clear" in said.verbs:
        said.verbs["cancel"], said.which["queued"] = (said.verbs["queue clear"],) * 2
    verbs = [verb for verb in said.verbs if verb.split()[0] in _ORDERS]
    verbs.sort(key=lambda verb: is_order and verb.split()[0] != call.name)
    last = len(said.words) - 1
    opening = [verb for verb, at in said.verbs.items() if said.opens_clause(at)]
    opening.append(call.keywords.take("command", Text(said.text))[0])
    asks = said.asks_how or any(verb.startswith(_ASKING) for verb in opening)
    # A verb that opens a clause or closes the sentence orders, unless it is as short as "no".
    edges = (at for key in verbs if (at := said.verbs[key])[-1] == last or key in opening)
    leads = any(len(said.typed(at)) > 3 for at in edges)
    is_about_one = bool(said.named or said.theirs or await selection.replied_to(call))
    is_question = asks or said.text.endswith("?")
    is_known = is_about_one or said.asks_how or said.find("subject") or "queued" in said.which
    # "No game night!" and "Tomorrow 9am game night" are posts, but "No game night today." is not.
    is_post = said.text.endswith((".", "!")) or (
        said.times and not said.times[0][0] and "," not in said.text
    )
    is_meant = is_about_one and (leads or (verbs and said.times)) if is_post else leads or is_known
    if is_order or (is_meant and not said.asks_how and (leads or not is_question)):
        moves = ["reschedule"] if is_about_one and (said.times or said.find("place")) else []
        if said.times and any(each.id in latest and each.version > 1 for each in said.named):
            moves.append("undo")
        verbs = verbs if leads or is_about_one or said.days else []
        offers = await _find_offers(said, known, verbs or moves)
        if offers := [each for each in offers if verbs or each.verb != "edit"]:
            return _present(offers, cause) if is_order else _or_post(call, _present(offers))
    is_bare = is_known and not said.times and (last < _LONGEST_TIME or said.verbs)
    if (
        is_order
        or said.text.endswith((".", "!"))
        or (is_post and not asks and last > _BEST)
        or not (asks or is_bare or (is_question and (is_known or said.verbs)))
    ):
        return None
    answer, is_asked = await _answer(said), opening[-1].startswith(_ASKING) or said.asks_how
    return answer and (answer if is_known and is_asked else _or_post(call, answer))


async def after_refusal(call: Call, error: Refusal, is_order: bool) -> Response | None:
    """What the words that a command refused may have meant. None if they are a post."""
    refusal = refuse(error, call)
    if not is_order:
        is_post = call.request.content.text.plain.endswith((".", "!"))
        may_ask = await call.may_order() and not is_post
        return await guess(call) or (_or_post(call, refusal) if may_ask else None)
    is_about_words = error.code == NOT_UNDERSTOOD or error.field in ("when", "date")
    if call.name == "edit" and not call.is_guess:  # Once a field is named, its own refusal is best.
        is_about_words = isinstance(error, Unclear) and error.code == NOT_UNDERSTOOD
    if not (isinstance(error, Invalid) and is_about_words and call.name in _ORDERS):
        return refusal
    return await guess(call, is_order=True, cause="" if call.is_guess else refusal.text) or refusal


def _or_post(call: Call, response: Response) -> Response:
    """In private, words that were taken for an order or a question may have been a post."""
    text = call.request.content.text
    if not is_private(call.request):
        return response
    post = Button(_("Schedule it"), f"/take {text.plain}")
    either = lines(response.text, _("Or is this a post?"), excerpts.quote(text))
    return replace(response, text=either, buttons=(*response.buttons, (post,)))
