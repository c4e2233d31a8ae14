"""Whom a message names. Telegram gives a bot no way to look up an @username."""

from datetime import timedelta

from telegram import Chat, Message, User

from bot.adapters.telegram.ids import person_of
from scheduler.roles import Person
from scheduler.service import Service

_USERNAME_KEPT = timedelta(days=30)  # a username can pass to someone else
_MOST_NAMED = 10  # names read from one message


def _username_key(username: str) -> str:
    return f"telegram username {username.removeprefix('@').lower()}"


async def remember_username(service: Service, sender: User | Chat) -> None:
    """Of someone who has just used the bot."""
    if isinstance(sender, User) and sender.username:
        person, key = person_of(sender), _username_key(sender.username)
        if await service.notes.get(key) != [person.id, person.name]:
            await service.notes.put(key, [person.id, person.name], _USERNAME_KEPT)


async def people_named_in(
    service: Service, message: Message, original: Message | None
) -> tuple[Person, ...]:
    """Those it mentions, then the author of the message that it replies to."""
    people = []
    kinds: list[str | None] = ["mention", "text_mention"]
    mentions = message.parse_entities(kinds) | message.parse_caption_entities(kinds)
    for entity, name in list(mentions.items())[:_MOST_NAMED]:
        if entity.user:
            people.append(person_of(entity.user))
        elif known := await service.notes.get(_username_key(name)):
            people.append(Person(*known))
    # With a `sender_chat`, the user is a stand-in that many people share.
    author = original.from_user if original and not original.sender_chat else None
    if author and not author.is_bot:
        people.append(person_of(author))
    return tuple(dict.fromkeys(people))
