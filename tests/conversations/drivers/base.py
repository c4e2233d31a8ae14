"""The verbs that a conversation is written in, and what a platform's driver supplies for them.

Everything that is said and shown is printed, so `pytest -s` gives each platform's transcript.
"""

import re
import textwrap
import unicodedata
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime

PAUSE = 4  # seconds between a user's actions, which keeps them under every rate limit


@dataclass
class Shown:
    """A post, or all the messages of one reply."""

    text: str = ""
    buttons: list = field(default_factory=list)  # their labels
    files: list = field(default_factory=list)  # their bytes
    form: dict = field(default_factory=dict)  # each field with what it is filled in with
    at: datetime | None = None
    native: object = field(default=None, repr=False)  # the fake's own record of it
    as_shown: dict = field(default_factory=dict, repr=False)  # each English label's translation

    @classmethod
    def joined(cls, parts, native):
        return cls(
            "\n".join(each.text for each in parts if each.text),
            [label for each in parts for label in each.buttons],
            [file for each in parts for file in each.files],
            native=native,
        )

    def __contains__(self, words):
        return words in self.text

    def __str__(self):
        extras = [f"[{label}]" for label in self.buttons]
        extras += [f"<{len(file)} bytes>" for file in self.files]
        extras += [f"{{{name}: {value}}}" for name, value in self.form.items()]
        return "\n".join(filter(None, [self.text, " ".join(extras)])) or "(nothing)"


def _print(shown):
    # Normalising turns the made-up language's wide letters into ordinary ones.
    print(textwrap.indent(unicodedata.normalize("NFKC", str(shown)), "    "))


class Person:
    """Someone in one chat with the bot. Each action returns what they are shown for it."""

    def __init__(self, driver, account, id, private=False):
        self.driver, self.account, self.id, self.private = driver, account, id, private
        self.name = account.name
        self.last = Shown()
        driver.stage.locale.note_input(self.name, driver.room_name)
        self.dm = self if private else Person(driver, account, id, private=True)

    async def say(self, line, file=None):
        """`file` is (name, bytes). A bar must part a time from its text, for Discord's options."""
        self.driver.stage.locale.note_input(line, file[0] if file else "")
        return await self._act(line, self.driver.say(self, line, file))

    async def press(self, label, under=None):
        """A button of their last reply, or of the one that it is `under`."""
        under = under or self.last
        assert label in under.buttons, f"no button {label!r} under:\n{under}"
        pressing = self.driver.press(self, under.as_shown.get(label, label), under)
        return await self._act(f"[{label}]", pressing)

    async def answer(self, answer=None, file=None, **fields):
        """Type it, or fill it into the form. `fields` are a form's, in the order they are asked."""
        fields = fields if answer is None else {"answer": answer}
        self.driver.stage.locale.note_input(*fields.values())
        return await self._act(" / ".join(fields.values()), self.driver.answer(self, fields, file))

    async def grant(self, person):
        """Make them an author."""
        return await self._act(f"/roles author {person.name}", self.driver.grant(self, person))

    async def _act(self, action, acting):
        self.driver.stage.clock.advance(seconds=PAUSE)
        shown = await acting
        print(f"{self.name}{' (DM)' * self.private}> {action}")
        _print(shown)
        self.last = self.driver.in_english(shown)
        return self.last


class Driver:
    """A room called Club, with two moderators (Ann and Max), a member (Bob) and an admin (Olga)."""

    platform = ""
    config = None  # its section of the configuration
    has_people = True  # anyone but the operator
    room = room_name = ""
    ann = max = bob = admin = None

    def __init__(self, stage):
        self.stage, self.clock = stage, stage.clock
        self.adapter = None
        self.restart = stage.restart

    async def wait(self, until=None, **span):
        """Let time pass, for a span or `until` an ISO time. Returns the room's new posts."""
        before = self.posts()
        if until:
            await self.stage.run_until(datetime.fromisoformat(f"{until}Z"))
        else:
            await self.stage.run_for(**span)
        return self.posts_since(before)

    async def posted(self, until=None, **span):
        """The same, as texts."""
        return [each.text for each in await self.wait(until, **span)]

    def posts_since(self, before):
        known = {id(each.native) for each in before}
        new = [each for each in self.posts() if id(each.native) not in known]
        for each in new:
            print(f"{self.room_name} at {each.at:%d %b %H:%M}:")
            _print(each)
        return [self.in_english(each) for each in new]

    def notice_to(self, person):
        print(f"To {person.name}:")
        _print(notice := self.last_notice(person))
        return self.in_english(notice)

    def in_english(self, shown):
        """What was shown, in English. None of it may have been English already."""
        locale = self.stage.locale
        # Labels may be cut in the middle of a word.
        labels = [re.sub(r"\S*…$", "", each) for each in shown.buttons]
        for text in (shown.text, *labels):
            assert not (words := locale.untranslated(text)), f"{words} not translated in:\n{text}"
        as_shown = {locale.to_english(label): label for label in shown.buttons}
        return replace(
            shown,
            text=locale.to_english(shown.text),
            buttons=[locale.to_english(label) for label in shown.buttons],
            form={name: locale.to_english(value) for name, value in shown.form.items()},
            as_shown=as_shown,
        )

    # What each platform supplies.

    @asynccontextmanager
    async def faked(self):
        """Start the platform's fake, and put the room and its people in it."""
        yield

    @asynccontextmanager
    async def connected(self):
        """Entered at each start of the bot."""
        yield

    async def move_in(self):
        """Whatever it takes there before the moderators can schedule."""

    async def keep_up(self):
        """Called whenever time has passed."""

    async def say(self, person, line, file):
        raise NotImplementedError

    async def press(self, person, label, under):
        raise NotImplementedError

    async def answer(self, person, fields, file):
        for text in fields.values() or [""]:
            shown = await self.say(person, text, file)
        return shown

    async def grant(self, person, whom):
        return await self.say(person, f"/roles author {whom.name}", None)

    def posts(self):
        """The bot's messages that the room shows now."""
        raise NotImplementedError

    def last_notice(self, person):
        """The latest message that the bot sent them privately, with buttons that can be pressed."""
        raise NotImplementedError

    def is_pinned(self, post):
        raise NotImplementedError

    def is_silent(self, post):
        raise NotImplementedError

    def refuse_next_post(self):
        """Make the next post fail for good."""
        raise NotImplementedError
