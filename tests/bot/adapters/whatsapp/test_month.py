"""A seeded month of 200 contacts, with every promise checked against what the fake saw."""

import random
import re
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from bot.adapters.whatsapp.ids import BUSINESS, list_id
from scheduler.changes.results import SUPERSEDED
from scheduler.content import ApprovedTemplate, Options
from scheduler.delivery import State
from scheduler.rooms import Room
from tests.fakes.whatsapp.harness import open_harness

CONTACTS, DAYS = 200, 30
TICK = timedelta(minutes=110)  # under two hours, so that no expiring window is stepped over
DAY, MARGIN = timedelta(hours=24), timedelta(minutes=5)
MARK = re.compile(r"post-\w+-\d+")


def recipient(webhook):
    status = webhook.get("statuses", [{}])[0]
    return status.get("recipient_id") or status.get("recipient_user_id") or ""


class Month:
    def __init__(self, bot, seed):
        self.bot, self.cloud, self.clock = bot, bot.cloud, bot.clock
        self.random = random.Random(seed)
        self.people = [self.cloud.contact(f"Person{n} Example") for n in range(CONTACTS)]
        self.keenness = {each: self.random.choice([0, 0.3, 0.9]) for each in self.people}
        self.schedules = {}  # id -> its mark, its members, and how often it falls due
        self.in_transit = []  # (ticks left, webhook)
        self.noticed = Counter()  # how much of what they see each has had the chance to answer
        self.told = []  # (requests made by then, webhook), once the bot has been given it
        self.happened = Counter()

    async def begin(self):
        bot, people = self.bot, self.people
        self.cloud.validates, self.cloud.receipts = False, ("delivered",)
        self.cloud.approve("reminder", "Your reminder is {{1}}. See you.")
        for each in people[::10]:
            each.hides_phone = True
        for each in (bot.admin, *people):
            each.send("reaction", {"emoji": "👋"})
        await self.deliver(everything=True)
        for name, members, phrase, times, templated in (
            ("daily", people[:3], "every day at 9:00", DAYS, False),
            ("weekly", people[:8], "every Wednesday at 12:00", 4, True),
            ("fortnight", people[:20], "every 2 weeks on Monday at 18:00", 2, False),
            *(
                (f"club{n}", people[20 + n :: 9], f"in {hours} hours", 1, n % 4 == 2)
                # The first two fall due just before and just after the first windows close.
                for n, hours in enumerate((23, 24, 110, 200, 300, 400, 500, 600, 690))
            ),
        ):
            await bot.service.rooms.meet([Room(list_id(name), "list", name, BUSINESS.id)])
            for each in members:
                await bot.service.rooms.set_member(list_id(name), each.id, True)
            await self.plan(list_id(name), name, members, phrase, times, templated)
        for number, each in enumerate(people[::16]):
            phrase = f"in {self.random.randrange(2, 29 * 24)} hours"
            await self.plan(each.id, f"own{number}", [each], phrase, 1, number % 4 == 0)

    async def plan(self, room, name, members, phrase, times, templated):
        mark = f"post-{name}-{{n}}"
        template = ApprovedTemplate("reminder", body=(mark,)) if templated else None
        options = Options(approved_template=template, late_limit="always")
        schedule_id = await self.bot.schedule(room, phrase, mark, options=options)
        self.schedules[schedule_id] = name, members, times

    async def tick(self):
        chance, cloud = self.random.random, self.cloud
        self.clock.set(self.clock.now() + TICK)
        cloud.closed_form = self.random.choice(["response", "status", "both"])
        if not self.bot.admin.window_is_open:
            self.bot.admin.send("reaction", {"emoji": "👍"})
        for each in self.people:
            self.live(each)
        if chance() < 0.1:
            cloud.lose(posted=chance() < 0.5, to=self.random.choice(self.people))
        if chance() < 0.05:
            code = self.random.choice([131056, 131016, 131026])
            cloud.fail(code, form=cloud.closed_form, to=self.random.choice(self.people))
        await self.deliver()
        await self.bot.adapter.housekeep()

    def live(self, contact):
        chance = self.random.random
        fresh = contact.seen[self.noticed[contact] :]
        self.noticed[contact] = len(contact.seen)
        asked = [each for each in fresh if each.buttons]
        if asked and chance() < self.keenness[contact]:
            contact.tap(next(iter(asked[-1].buttons)))
        elif chance() < 0.0004:
            contact.type("thanks")
        elif chance() < 0.0001:
            contact.type("STOP")
        if contact.window_is_open and chance() < 0.06:
            contact.close_window()

    async def deliver(self, everything=False):
        """Webhooks come late, twice, shuffled and in batches; the bot may die holding them."""
        cloud, bot, chance = self.cloud, self.bot, self.random.random
        # Sends run side by side, so only this order makes the seed decide the month.
        for webhook in sorted(cloud.webhooks, key=recipient):
            for _ in range(1 + (chance() < 0.2)):
                self.in_transit.append((self.random.choice([0, 0, 0, 1, 2]), webhook))
        cloud.webhooks.clear()
        due = [webhook for wait, webhook in self.in_transit if everything or not wait]
        self.in_transit = [(w - 1, each) for w, each in self.in_transit if w and not everything]
        self.random.shuffle(due)
        for start in range(0, len(due), 25):
            response = await cloud.post(bot.client, cloud.envelope(due[start : start + 25]))
            assert response.status_code == 200
        self.happened["rounds"] += 1
        if self.happened["rounds"] % 60 == 15:
            self.happened["restarts"] += 1
            await bot.restart()
        self.told += [(len(cloud.requests), each) for each in due if "messages" in each]
        await bot.adapter.drain()
        self.told += [(len(cloud.requests), each) for each in due if "statuses" in each]
        await bot.app.dispatcher.drain()

    async def end(self):
        for _ in range(4):  # what is under way comes to rest
            self.bot.admin.send("reaction", {"emoji": "👍"})
            await self.deliver(everything=True)
            self.clock.advance(minutes=6)
        while self.cloud.webhooks:
            await self.deliver(everything=True)

    def check_no_send_into_a_window_known_to_be_closed(self):
        by_user = {each.user_id: each for each in (self.bot.admin, *self.people)}
        news = defaultdict(list)
        for requests_by_then, webhook in self.told:
            news[requests_by_then].append(webhook)
        heard, relied_on, refused = {}, {}, set()
        for index, request in enumerate(self.cloud.requests):
            for webhook in news[index]:
                for message in webhook.get("messages", ()):
                    contact = by_user[message["from_user_id"]]
                    at = datetime.fromtimestamp(int(message["timestamp"]), UTC)
                    heard[contact] = max(at, heard.get(contact, at))
                for status in webhook.get("statuses", ()):
                    if status.get("errors", [{}])[0].get("code") == 131047:
                        refused.add(relied_on[status["biz_opaque_callback_data"]])
            if not request.template:
                window = request.chat, heard[request.chat]
                assert request.at < window[1] + DAY - MARGIN
                assert window not in refused
                relied_on[request.body["biz_opaque_callback_data"]] = window
                if request.error == 131047:
                    self.happened[f"131047 in the {request.form}"] += 1
                    if request.form != "status" and request.answered:
                        refused.add(window)

    def check_one_prompt_a_day(self):
        for contact in self.people:
            prompts = [each for each in contact.seen if each.buttons]
            self.happened.update(each.template or "nudge" for each in prompts)
            # Only a nudge may be followed sooner, and only by the re-open template.
            for earlier, later in pairwise(prompts):
                assert later.at - earlier.at >= DAY or (later.template and not earlier.template)
            reopens = [each.at for each in prompts if each.template]
            assert all(later - earlier >= DAY for earlier, later in pairwise(reopens))

    async def check_every_delivery(self):
        notices = "\n".join(self.bot.admin.texts)
        got = Counter((c.id, m) for c in self.people for t in c.texts for m in MARK.findall(t))
        assert max(got.values()) == 1
        for schedule_id, (name, members, times) in self.schedules.items():
            deliveries = await self.bot.deliveries(schedule_id)
            wanted = {(each.id, number) for each in members for number in range(1, times + 1)}
            assert sorted((each.room, each.number) for each in deliveries) == sorted(wanted)
            for each in deliveries:
                arrived = got.pop((each.room, f"post-{name}-{each.number}"), 0)
                assert arrived == (each.state is State.SENT), each
                if each.state is State.SENT:
                    assert each.receipt == "delivered"
                elif each.state is State.SKIPPED:
                    assert each.reason in (SUPERSEDED, "The contact sent STOP")
                elif each.state is not State.HELD:
                    assert each.state in (State.FAILED, State.MISSED)
                    assert each.check_at is None
                    if "not on WhatsApp" in each.reason and name.startswith("club"):
                        assert f"{each.room.partition(':')[2]}) is not on WhatsApp" in notices
                    else:
                        assert re.search(rf"#{schedule_id}\b", notices)
                self.happened[each.reason if each.state is State.SKIPPED else each.state.value] += 1
        assert not got


@pytest.mark.timeout(600)
async def test_a_month_loses_and_doubles_nothing(sqlite_file, clock):
    # A status may be three ticks late, and only one that comes in time can prevent a resend.
    settings = {"status_wait": 4 * TICK}
    async with open_harness(sqlite_file, clock, whatsapp=settings) as bot:
        month = Month(bot, seed=5)
        await month.begin()
        for _ in range(DAYS * DAY // TICK):
            await month.tick()
        await month.end()

        month.check_no_send_into_a_window_known_to_be_closed()
        month.check_one_prompt_a_day()
        await month.check_every_delivery()
    print(len(bot.cloud.requests), "requests", dict(month.happened))
    forms = (f"131047 in the {form}" for form in ("response", "status", "both"))
    for kind in (
        *forms,
        "restarts",
        "window_reopen",
        "nudge",
        "sent",
        "held",
        "failed",
        SUPERSEDED,
    ):
        assert month.happened[kind], kind
