"""What people have been promised, and the checks that hold whichever operation comes next."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from itertools import count
from random import Random
from zoneinfo import ZoneInfo

from bot.chat import Reply
from scheduler.roles import Role
from scheduler.schedule import Status
from tests.fakes.clock import FakeClock, run_until
from tests.simulation.episode import ADMIN
from tests.simulation.model.forecast import Forecast, labels_in
from tests.simulation.model.stage import (
    LINKS,
    PEOPLE,
    ROLES,
    Deed,
    Stage,
    button,
    whole_second,
)

ZONES = ("Europe/Berlin", "America/New_York", "Asia/Tokyo")
# Each is two days before the clocks change in Berlin or in New York.
STARTS = [
    datetime(2027, *day, 11, 0, 1, tzinfo=UTC) for day in ((3, 12), (3, 26), (10, 29), (11, 5))
]
HORIZON = timedelta(days=30)
_MOST_NEW = 40  # schedules that one command makes


def _first_label(text):
    return next(iter(labels_in(text)), "")


@dataclass(frozen=True)
class Promises:
    """What replies have said of a schedule. This is never read from the bot."""

    skipped: frozenset[date] = frozenset()
    has_gaps: bool = False  # Some post is left out, and so perhaps its text.
    snooze: datetime | None = None
    nags_since: datetime | None = None  # a post that may be repeated until it is done
    feed: int | None = None


@dataclass
class Change:
    """A command and what came of it. It is false if the command was not carried out."""

    user: str
    room: str
    reply: Reply
    before: dict[int, Forecast]
    after: dict[int, Forecast]
    promises: dict[int, Promises]  # as they were before it
    deeds: list[Deed]
    at: datetime

    def __bool__(self):
        return not (self.reply.refused or self.reply.asks)

    @property
    def text(self):
        return self.reply.text.plain

    @property
    def named(self):
        """The ids in the reply, where "#3–#5" also names #4."""
        spans = re.findall(r"#(\d+)(?:(?:–| to )#?(\d+))?", self.text)
        return {id for first, last in spans for id in range(int(first), int(last or first) + 1)}

    @property
    def altered(self):
        ids = self.before.keys() | self.after.keys()
        return sorted(id for id in ids if self.before.get(id) != self.after.get(id))


class Model(Stage):
    def __init__(self, database, calendar, seed):
        self.random = Random(seed)
        super().__init__(database, FakeClock(self.random.choice(STARTS)))
        self.calendar, self.horizon = calendar, self.now + HORIZON
        self.forecasts, self.promises = {}, {}
        self.zones, self.slots, self.feeds, self.leads = {}, {}, {}, {}  # by room
        self.sent = {}  # The texts that fell due, by schedule.
        self.public = set()  # words that have been posted, or have not been private
        self.deletions = {}  # those still to come, by message
        self._undeleted = {}  # the other messages, by their post
        self.latest = None  # the latest change, while nothing has happened since
        self.latest_of = {}  # the latest change of each schedule
        self._found_by = {}  # who changed each schedule last, and its forecast before they began
        self._stored, self._labels, self._posted = {}, count(), []

    @property
    def now(self):
        return self.clock.now()

    def label(self):
        return f"word{next(self._labels)}x"

    def promised(self, id):
        return self.promises.get(id, Promises())

    def promise(self, id, **values):
        self.promises[id] = replace(self.promised(id), **values)

    def hear_of_a_snooze(self, text):
        """A repeat that a change has carried over is a snooze from then on, as its reply says."""
        if said := re.search(r"#(\d+).*\nSnoozed until \w+ (\d+ \w+ [\d:]+)\.", text):
            id, moment = int(said[1]), f"{said[2]}:00"[: said[2].index(":") + 6]
            wall = datetime.strptime(f"{self.now.year} {moment}", "%Y %d %b %H:%M:%S")
            at = wall.replace(tzinfo=ZoneInfo(self.forecasts[id].zone)).astimezone(UTC)
            if self.forecasts[id].options.until_done and not self.promised(id).snooze:
                self.promise(id, snooze=at)

    def may_post(self, user, room):
        return self.platform.role(user, room) >= Role.AUTHOR

    def manages(self, user, forecast):
        needed = Role.AUTHOR if user == forecast.author else Role.MODERATOR
        return self.platform.role(user, forecast.room) >= needed

    def someone_for(self, forecast):
        """Mostly one who manages it. Returns them and the chat in which they write."""
        people = [user for user in PEOPLE if self.manages(user, forecast)]
        user = self.random.choice(people if self.random.random() < 0.9 else PEOPLE)
        is_inside = user in self.platform.roles.get(forecast.room, ())
        return user, forecast.room if is_inside and self.random.random() < 0.5 else user

    def queue(self, room, forecasts=None):
        found = (self.forecasts if forecasts is None else forecasts).values()
        waiting = [f for f in found if f.room == room and f.queued and f.posts]
        return [f.id for f in sorted(waiting, key=lambda f: f.times)]

    async def look(self):
        async with self.database.read() as tx:
            stored = await tx.schedules.get(range(max(self._stored, default=0) + _MOST_NEW))
        self.forecasts = {
            id: self.forecasts[id]
            if self._stored.get(id) == schedule
            else Forecast.of(schedule, self.horizon)
            for id, schedule in sorted(stored.items())
        }
        self._stored = stored
        for forecast in self.forecasts.values():
            if not forecast.options.private or forecast.status is Status.COMPLETED:
                self.public.update(labels_in(*forecast.words))

    async def command(self, user, room, text, ids=(), alters="", *, acts=False, **how):
        """Of the schedules `ids`, the command may alter what `alters` lists.

        It may also make schedules, if `alters` has "new". With `acts`, it does something in a room.
        """
        before, promises = self.forecasts, dict(self.promises)
        reply = await self.say(user, room, text, **how)
        if acts:
            await run_until(self.dispatcher, self.clock, self.now)
        await self.look()
        deeds = self._take_deeds()
        self.deletions = {k: d for k, d in self.deletions.items() if k in self.platform.messages}
        change = Change(user, room, reply, before, self.forecasts, promises, deeds, self.now)
        self._check_frame(change, ids, set(alters.split()))
        self._check_rights(change, ids)
        self.public.update(labels_in(text) if re.search("template|correct", text) else ())
        if "file" not in how and "new" not in alters:  # They may read what they brought.
            self._check_reading(change)
        if change and (alters or acts):
            self.latest = change
        if change and not acts:
            self.latest_of |= {id: change for id in ids if len(ids) == 1 or id in change.altered}
        return change

    async def change(self, forecast, text, alters="", **how):
        """Somebody sends a command about one schedule, whose id takes the place of {}."""
        text, (user, room) = text.replace("{}", str(forecast.id)), self.someone_for(forecast)
        change = await self.command(user, room, text, [forecast.id], alters, **how)
        if change and change.altered:
            assert forecast.id in change.named, "the reply does not name what it changed"
        return change

    def _check_frame(self, change, ids, alters):
        if not change:
            assert not (change.altered or change.deeds), f"a refusal altered {change.altered}"
        for id in change.altered:
            old, new = change.before.get(id), change.after.get(id)
            if old is None or new is None:
                assert ("new" if new else "gone") in alters, f"#{id} came or went"
                continue
            # The others in a queue move up or make space.
            allowed = alters if id in ids else {"times", "zone"} if old.queued else set()
            unnamed = old.differences(new) - allowed
            assert "anything" in allowed or not unnamed, f"it altered {unnamed}:\n{old}\n{new}"
        for room in self.slots:
            old, new = (
                [id for id in self.queue(room, forecasts) if id not in ids and id in change.before]
                for forecasts in (change.before, change.after)
            )
            assert old == new, f"the queue went from {old} to {new}"

    def _check_rights(self, change, ids):
        user = change.user
        for id in change.altered:
            old, new = change.before.get(id), change.after.get(id)
            if old and id not in ids:
                continue
            assert self.manages(user, old or new), f"{user} may not change #{id}"
            for room in new.rooms if new else ():
                is_new = not old or room not in old.rooms or not new.words <= old.words
                assert not is_new or self.may_post(user, room), f"{user} put #{id} in {room}"
            if old and new:
                self._check_only_stops(user, old, new)
        for deed in change.deeds:
            sources = [deed.room, *(room for room in LINKS if deed.room in LINKS[room])]
            assert any(self.may_post(user, room) for room in sources), f"{user} caused {deed}"

    def _check_only_stops(self, user, old, new):
        """Without a right in every room, one can only stop posts, and take that back."""
        who, found = self._found_by.get(old.id, (None, old))
        self._found_by[old.id] = user, found = user, found if who == user else old
        if not (found.queued or all(self.may_post(user, room) for room in new.rooms)):
            assert set(new.times) <= set(found.times), (
                f"{user} made #{old.id} post in all its rooms"
            )

    def _check_reading(self, change):
        user, text = change.user, change.text
        for room in ROLES:
            if room[6:] in text and not change.reply.refused:
                assert self.platform.role(user, room), f"{user} was shown {room}"
        for word in set(labels_in(text)):
            both = (*change.before.values(), *change.after.values())
            holders = [f for f in both if word in labels_in(*f.words)]
            assert not holders or any(self._may_read(change, f, word) for f in holders), (
                f"{user} read {word} in {change.room}"
            )

    def _may_read(self, change, forecast, word):
        if change.room == change.user and self.manages(change.user, forecast):
            return True
        rooms = [room for room in forecast.rooms if change.room in (room, change.user)]
        return word in self.public and any(self.platform.role(change.user, r) for r in rooms)

    def check_promises(self):
        """Call this after each operation."""
        for id, forecast in self.forecasts.items():
            if skipped := self.promised(id).skipped:
                back = skipped & {wall.date() for wall in forecast.walls}
                assert not back, f"#{id} posts on {back}, which was skipped"
            if forecast.order == "each once":
                texts = [*self.sent.get(id, ()), *forecast.texts]
                assert len(set(texts)) == len(texts), f"#{id} repeats a text: {texts}"
            assert all(at > self.now for at in forecast.times[:1]), f"#{id} is overdue"
        for room in self.slots:
            times = [self.forecasts[id].times[0] for id in self.queue(room)]
            assert len(set(times)) == len(times), f"two posts share a slot: {times}"

    async def undo(self, change, *, typed):
        """Take back the latest change, which must bring back every forecast."""
        command = button(change.reply, "Undo")
        assert command, "the change has no Undo"
        if typed:
            command = f"/undo {typed}"
        how = "typed" if typed else "pressed"
        ids = list(self.forecasts)
        reply = await self.say(change.user, change.room, command, how=how)
        rooms = {room for id in change.altered for room in change.before[id].rooms}
        rooms -= {room for id in change.altered for room in change.after[id].rooms}
        if not all(self.may_post(change.user, room) for room in rooms):
            assert reply.refused, f"{change.user} put it back in {rooms}"
            return
        assert not reply.refused, "Undo was refused"
        await self.look()
        for id in ids:
            old, new = change.before[id], self.forecasts[id]
            if old.resume_at and old.resume_at <= self.now:  # Its pause would have ended by now.
                old = replace(old, status=Status.SCHEDULED, resume_at=None)
            if old.queued and not old.posts:  # It takes the queue's zone whenever it gets a slot.
                new = replace(new, zone=old.zone)
            assert old == new, f"Undo did not restore {old.differences(new)}:\n{old}\n{new}"
        self.promises, self.latest = dict(change.promises), None
        self.hear_of_a_snooze(reply.text.plain)
        for id in [id for id, latest in self.latest_of.items() if latest is change]:
            del self.latest_of[id]
            self._found_by.pop(id, None)

    async def pass_time(self, span):
        # Each instant that a command is sent at has its own second, so that none is a post's.
        end = self.now + span + timedelta(seconds=1)
        self.steps += 1
        # A paused post in a queue gets its slot, and so its forecast, when its pause ends.
        returns = {f.resume_at for f in self.forecasts.values() if f.queued and f.resume_at}
        for instant in sorted({end, *(at for at in returns if at < end)}):
            await self._live_until(instant)
        if span > timedelta(hours=1):
            self.latest = None

    async def _live_until(self, end):
        """The rooms get exactly what was forecast, and the rest of each forecast stands."""
        start, before = self.now, self.forecasts
        self.log.append(f"time passes until {end:%a %d %b %H:%M:%S}")
        expected = Counter(deed for f in before.values() for deed in self._due(f, start, end))
        await run_until(self.dispatcher, self.clock, end)
        deeds = self._take_deeds()
        due = [each for each, deed in self.deletions.items() if deed.at <= end]
        expected.update(map(self.deletions.pop, due))
        actual = Counter(self._without_repeats(deeds, expected, before))
        assert actual == expected, (
            f"not forecast: {[*(actual - expected)]}\nnot done: {[*(expected - actual)]}"
        )
        await self.look()
        for id, old in before.items():
            self.sent.setdefault(id, []).extend(post.text for post in old.posts if post.at <= end)
            rest, new = old.after(end), self.forecasts[id]
            unasked = rest.differences(new) - {"status", "resume_at"}
            if old.queued and any(f.queued and f.resume_at == end for f in before.values()):
                assert new.posts or old.resume_at != end, f"#{id} got no slot"
                unasked -= {"times", "zone"}
            assert not unasked, f"time altered {unasked}:\n{rest}\n{new}"
        is_quiet = all(old == self.forecasts[id] for id, old in before.items()) and not deeds
        undone = self.latest.before.values() if self.latest else ()
        snoozes = (each.snooze for each in self.latest.promises.values()) if self.latest else ()
        returns = (old.resume_at for old in undone if old.queued)
        is_quiet = is_quiet and all(at > end for at in filter(None, [*snoozes, *returns]))
        if not is_quiet or any(old != old.after(end) for old in undone):
            self.latest = None

    def targets(self, forecast):
        return {to for room in forecast.rooms for to in (room, *LINKS.get(room, ()))}

    def _due(self, forecast, start, end):
        content = self._stored[forecast.id].message.content
        is_titled_poll = forecast.title and content.poll and not content.text.plain
        shows_title = forecast.options.private or is_titled_poll
        for post in forecast.posts:
            notices = [post.at - lead for lead in forecast.options.ahead]
            if min([post.at, *notices]) > end:
                break
            for room in self.targets(forecast):
                if post.at <= end:
                    yield Deed("post", forecast.id, room, whole_second(post.at), post.text)
                for at in notices:
                    if start < at <= end and at >= (forecast.resume_at or at):
                        text = "" if shows_title else _first_label(post.text)
                        yield Deed("ahead", forecast.id, room, whole_second(at), text)

    def _without_repeats(self, deeds, expected, forecasts):
        """A snooze must come. A repeat must come at its pace, and not after Done."""
        for deed in deeds:
            forecast, promised = forecasts.get(deed.schedule), self.promised(deed.schedule)
            if deed.kind == "ahead":
                deed = deed._replace(text=_first_label(deed.text))
            if deed.kind != "post" or not forecast:
                yield deed
                continue
            pace, since = forecast.options.until_done, promised.nags_since
            if deed.at == promised.snooze:
                self.promise(forecast.id, snooze=None)
                yield from [deed] if deed in expected else ()
            elif deed in expected:
                yield deed
            elif since and deed.at > since and deed.room == forecast.room:
                continue
            else:
                yield deed
            if pace and deed.room == forecast.room:
                self.promise(forecast.id, nags_since=deed.at)
                self._check_repeat(deed, deeds, forecast)
        for id, promised in self.promises.items():
            if promised.snooze and promised.snooze <= self.now:
                forecast = forecasts[id]
                is_back = forecast.resume_at and forecast.resume_at < promised.snooze
                assert forecast.status is not Status.SCHEDULED and not is_back, (
                    f"#{id} is not woken"
                )
                self.promise(id, snooze=None)

    def _check_repeat(self, post, deeds, forecast):
        due = post.at + forecast.options.until_done
        is_overtaken = any(post.at < at <= due for at in forecast.times)
        so_far = sum(d[:3] == post[:3] and d.at <= post.at for d in self._posted)
        may_end = so_far > 10 or post in self.platform.refused.values()  # "at most 10 times"
        if due <= self.now and not (is_overtaken or may_end):
            later = [d for d in deeds if d[:3] == post[:3] and post.at < d.at <= due]
            assert later or self.promised(forecast.id).snooze, f"{post} was not repeated"

    def _take_deeds(self):
        deeds, self.platform.deeds = self.platform.deeds, []
        self.log += [f"    -> {deed}" for deed in deeds]
        for message_id, deed, due_at in self.platform.arrived:
            self._expect_deletion(message_id, deed, due_at)
        self.platform.arrived = []
        self._posted += [deed for deed in deeds if deed.kind == "post"]
        return deeds

    def _expect_deletion(self, message_id, deed, due_at):
        """A notice that went out before `delete-after` was set goes with its post."""
        options, post = self.forecasts[deed.schedule].options, (deed.schedule, deed.room, due_at)
        together = self._undeleted.setdefault(post, {})
        together[message_id] = deed
        if options.delete_after:
            for each in list(together) if deed.kind == "post" else [message_id]:
                at = deed.at + options.delete_after
                self.deletions[each] = together.pop(each)._replace(kind="delete", at=at)

    async def check_show(self, forecast):
        """/show words the forecast that the other checks rest on."""
        text = (await self.say(ADMIN, ADMIN, f"/show {forecast.id}")).text.plain
        instants = [forecast.resume_at or next(iter(forecast.times), None)]
        if forecast.status is Status.SCHEDULED:
            instants.append(self.promised(forecast.id).snooze)
        for at in filter(None, instants):
            assert f"{forecast.wall(at):%H:%M}" in text, f"/show lacks {forecast.wall(at)}"
        if forecast.posts:
            assert set(labels_in(forecast.texts[0])) <= set(labels_in(text)), forecast
        if forecast.is_series and forecast.status is Status.SCHEDULED and forecast.posts:
            (line,) = re.findall(r"^Next: .*", text, re.MULTILINE)
            for wall in forecast.walls[:3]:
                assert f"{wall.day} {wall:%b}" in line, f"/show lacks {wall}"
