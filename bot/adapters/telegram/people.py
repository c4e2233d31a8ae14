"""Whom a message names. Telegram gives a bot no way to look up an @username."""

from datetime import timedelta

from telegram import Chat, Message, User

from bot.adapters.telegram.ids import person_of
from scheduler.roles import Person
from scheduler.service import Service

KEEP = timedelta(days=30)  # a username can pass to someone else
MOST = 10  # names read from one message


def _key(username: str) -> str:
    return f"telegram username {username.removeprefix('@').lower()}"


class Usernames:
    def __init__(self, service: Service) -> None:
        self._notes = service.notes

    async def remember(self, sender: User | Chat) -> None:
        """Of someone who has just used the bot."""
        if isinstance(sender, User) and sender.username:
            person, key = person_of(sender), _key(sender.username)
            if await self._notes.get(key) != [person.id, person.name]:
                await self._notes.put(key, [person.id, person.name], KEEP)

    async def named_in(self, message: Message, original: Message | None) -> tuple[Person, ...]:
        """Those it mentions, then the author of the message that it replies to."""
        people = []
        kinds: list[str | None] = ["mention", "text_mention"]
        mentions = message.parse_entities(kinds) | message.parse_caption_entities(kinds)
        for entity, name in list(mentions.items())[:MOST]:
            if entity.user:
                people.append(person_of(entity.user))
            elif known := await self._notes.get(_key(name)):
                people.append(Person(*known))
        # With a `sender_chat`, the user is a stand-in that many people share.
        author = original.from_user if original and not original.sender_chat else None
        if author and not author.is_bot:
            people.append(person_of(author))
        return tuple(dict.fromkeys(people))
