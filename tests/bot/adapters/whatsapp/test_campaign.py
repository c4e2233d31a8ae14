"""A month of daily posts to a list whose members mostly never reply.

`make faults` runs it with 300 members. The short form has a few, and a tier to match.
"""

import os
import re
from collections import Counter
from datetime import timedelta
from itertools import pairwise

import pytest

from scheduler.delivery import UNDELIVERED
from tests.fakes.whatsapp.api import ACCOUNT_ID
from tests.fakes.whatsapp.harness import open_harness

LONG = os.environ.get("POSTDATE_TEST_FAULTS") == "long"
MEMBERS, REPLYING, SMALL_TIER = (300, 15, 250) if LONG else (9, 1, 4)
DAYS = 30
DAYS_WITH_A_TEMPLATE = DAYS if LONG else 6


class Campaign:
    """Two members opt out on the third day, and one number is not on WhatsApp."""

    def __init__(self, bot):
        self.bot, self.cloud = bot, bot.cloud
        self.people = [self.cloud.contact(f"Person{n}") for n in range(MEMBERS)]
        self.replying, self.leaving = self.people[:REPLYING], self.people[-3:-1]
        self.absent = self.people[-1]
        self.staying = self.people[:-3]
        self.closed = 0  # posts that fell due for a willing member whose window was closed

    async def run(self, days, tier, template):
        bot, cloud = self.bot, self.cloud
        cloud.tier, cloud.validates, cloud.receipts = tier, False, ("delivered",)
        cloud.approve("news", "Club news: {{1}} Send STOP to leave.")
        cloud.fail(131026, form="status", to=self.absent, times=2 * days)
        news = await bot.make_list(*self.people, template=template)
        self.id = await bot.schedule(news, f"every day at 13:00, {days} times", "Day {n}.\nBye.")
        for day in range(1, days + 1):
            await bot.run_for(minutes=59)
            willing = self.staying if day > 3 else self.people[:-1]
            self.closed += sum(not each.window_is_open for each in willing)
            await bot.run_for(minutes=61)
            for each in (bot.admin, *self.replying):
                each.send("reaction", {"emoji": "👍"})
            if day == 3:
                self.leaving[0].type("Unsubscribe")
                self.leaving[1].type("I no longer want these messages")
            await bot.housekeep()
            await bot.run_for(hours=22)
        await bot.run_for(days=3)
        bot.admin.send("reaction", {"emoji": "👍"})
        await bot.settle()

    def days_of(self, person):
        return [int(day) for day in re.findall(r"Day (\d+)\.", " ".join(person.texts))]

    async def check(self, request):
        """Checks what holds in every form of the campaign, and returns its figures."""
        assert all(len(days := self.days_of(p)) == len(set(days)) for p in self.people)
        assert all(max(self.days_of(each), default=0) <= 3 for each in self.leaving)
        assert all(len([s for s in each.seen if s.template]) <= 3 for each in self.leaving)
        assert {each.error for each in self.cloud.requests} == {None, 131026}
        deliveries = await self.bot.deliveries(self.id)
        lost = [each for each in deliveries if each.state in UNDELIVERED]
        assert all(each.check_at is None for each in lost)  # Each has been reported.
        told = "\n".join(self.bot.admin.texts)
        assert told.count(f"(+{self.absent.phone}) is not on WhatsApp") == 1
        # A notice spells out one failure and counts the others, which may be of two days.
        others = sum(map(int, re.findall(r"(\d+) more of its posts", told)))
        assert "131026" not in told  # The notice that names the member stands for that failure.
        assert told.count(f"#{self.id} in news") + others == len(lost) - 1
        bought = Counter(s.template for each in self.people for s in each.seen if s.template)
        figures = {
            "posts received": sum(len(self.days_of(each)) for each in self.people),
            "templates": bought["news"],
            "prompts": bought["window_reopen"],
            "closed windows": self.closed,
            "failures reported": len(lost),
        }
        print(request.node.name, figures, flush=True)
        request.node.user_properties.append(("figures", figures))
        return figures


@pytest.fixture
async def campaign(sqlite_file, clock):
    async with open_harness(sqlite_file, clock) as bot:
        yield Campaign(bot)


async def test_with_a_template_everybody_gets_every_day(campaign, request):
    await campaign.run(DAYS_WITH_A_TEMPLATE, 2_000, "news")
    assert (await campaign.check(request))["prompts"] == 0
    for each in campaign.staying:
        assert campaign.days_of(each) == list(range(1, DAYS_WITH_A_TEMPLATE + 1))


async def test_a_small_tier_is_used_up_and_its_losses_are_shared(campaign, request):
    await campaign.run(DAYS_WITH_A_TEMPLATE, SMALL_TIER, "news")
    figures = await campaign.check(request)
    assert figures["templates"] >= SMALL_TIER * DAYS_WITH_A_TEMPLATE
    silent = [campaign.days_of(each) for each in campaign.staying[REPLYING:]]
    assert max(map(len, silent)) - min(map(len, silent)) <= 2
    assert all(later - earlier <= 2 for days in silent for earlier, later in pairwise([0, *days]))


async def test_without_a_template_few_prompts_are_bought(campaign, request):
    await campaign.run(DAYS, 2_000, None)
    figures = await campaign.check(request)
    assert figures["prompts"] < figures["closed windows"] / 4  # Each of those once bought one.
    assert all(len(campaign.days_of(each)) == DAYS for each in campaign.replying)
    assert any("ignored three prompts" in each for each in campaign.bot.admin.texts)


OPT_OUTS = (
    "I no longer want these messages",
    "Ya no quiero recibir estos mensajes",
    "Bitte keine Nachrichten mehr, ich bin umgezogen",
    "These are too many for me",  # They are asked, and tap Stop.
    "Je ne veux plus de ces messages",
    "Não quero mais receber",
)
TALK = ("I have paid, can you confirm?", "Fine, thanks", "Use my old card", "Help is on its way")


async def test_a_month_of_conversation_with_a_template_that_is_reclassed(sqlite_file, clock):
    """The short form posts every fifth day. Every other member has a US number."""
    step, each_kind = (1, 30) if LONG else (5, 2)
    async with open_harness(sqlite_file, clock, whatsapp={"account_id": ACCOUNT_ID}) as bot:
        cloud, owner = bot.cloud, bot.admin
        cloud.tier, cloud.validates, cloud.receipts = 2_000, False, ("delivered",)
        cloud.approve("appeal", "Our appeal: {{1}} Send STOP to leave.")
        people = [
            cloud.contact(f"Person{n}", f"49151234{n:05}" if n % 2 else None)
            for n in range(4 * each_kind)
        ]
        talking, silent = people[:each_kind], people[each_kind : 2 * each_kind]
        leaving = people[2 * each_kind :]
        room = await bot.make_list(*people, template="appeal")
        posts = DAYS // step
        await bot.schedule(room, f"every {step} days at 13:00, {posts} times", "Day {n}.\nBye.")
        said, seen_at_stop = Counter(), {}
        for number in range(1, posts + 1):
            await bot.run_for(hours=2)
            for index, person in enumerate(talking):
                text = TALK[(number + index) % len(TALK)]
                person.type(text)
                said[person, text] += 1
            for index, person in enumerate(leaving):
                if index % posts + 1 == number:
                    text = OPT_OUTS[index % len(OPT_OUTS)]
                    said[person, text] += 1
                    if "tap Stop" in await bot.ask(person, text):
                        await bot.tap(person, "Stop")
                    seen_at_stop[person] = len(person.seen)
            if number == posts // 2:
                cloud.reclass("appeal", "MARKETING")
            await bot.run_for(hours=1)
            await bot.housekeep()
            if number % 2 == 0:
                await bot.ask(owner, "lists")
            await bot.run_for(hours=24 * step - 3)
        await bot.ask(owner, "lists")
        await bot.run_for(hours=1)

    def days_of(person):
        return [int(day) for day in re.findall(r"Day (\d+)\.", " ".join(person.texts))]

    for person in (*talking, *silent[1::2]):
        assert days_of(person) == list(range(1, posts + 1))
    for person in silent[::2]:
        assert days_of(person) == list(range(1, posts // 2 + 1))
        assert sum(each.template == "window_reopen" for each in person.seen) >= 3
    for person in leaving:
        assert (len(person.seen), person.last.text[:8]) == (seen_at_stop[person], "Stopped.")
    for (person, text), count in said.items():
        assert sum(person.phone in each and text in each for each in owner.texts) == count
    prompts = [each.at for each in owner.seen if each.template]
    assert prompts
    assert all(later - earlier >= timedelta(days=1) for earlier, later in pairwise(prompts))
    assert any("as marketing" in each for each in owner.texts)
    assert not [
        text
        for person in people
        for text in person.texts
        if "Person" in text.replace(person.name, "")
    ]
