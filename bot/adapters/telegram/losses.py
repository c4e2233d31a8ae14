"""What a copy of a Telegram message lacks, in sentences for its confirmation."""

from collections.abc import Iterator, Sequence

import telegram
from telegram import Message

from bot.adapters.telegram.entities import read_text
from scheduler.i18n import _
from scheduler.service.extras import describe_lost_button

NOT_THAT_KIND = _("I can post text, files, stickers and polls, but not that kind of message.")
_OTHER_KINDS = (
    *("checklist", "contact", "dice", "game", "giveaway", "giveaway_winners", "invoice"),
    *("location", "rich_message", "story", "venue"),
)
_NOT_A_REPLY = _("The copy is posted by itself, without the message that it quotes.")
_BY_FIELD = {
    **dict.fromkeys(_OTHER_KINDS, NOT_THAT_KIND),
    "paid_media": _("Telegram lets no bot copy paid photos and videos."),
    "live_photo": _("A live photo is posted as a still picture."),
    "effect_id": _("The message's effect is not copied."),
    "forward_origin": _("The copy does not say where it was forwarded from."),
    "reply_to_story": _NOT_A_REPLY,
    "external_reply": _(
        "I cannot read a message that is quoted from another chat. To post it, forward it to me."
    ),
}


def is_other_kind(message: Message) -> bool:
    """Whether a person sent it as a message of a kind that cannot be posted."""
    return any(_has(message, name) for name in (*_OTHER_KINDS, "paid_media"))


def describe_losses(album: Sequence[Message], *, is_quoted: bool) -> tuple[str, ...]:
    losses = [loss for each in album for loss in _losses_of(each)]
    if NOT_THAT_KIND in losses:  # There is no copy that could lack anything else.
        return (NOT_THAT_KIND,)
    if is_quoted and any(each.quote for each in album):
        losses.append(_NOT_A_REPLY)
    if album[0].media_group_id and len(album) == 1:
        losses.append(
            _(
                "Telegram showed me only one item of that album. For all of it, make me an admin "
                "here and send it again, or send it to me privately."
            )
        )
    return tuple(dict.fromkeys(losses))


def _has(message: Message, name: str) -> bool:
    """The library keeps the fields that are newer than itself in `api_kwargs`."""
    return bool(getattr(message, name, None) or message.api_kwargs.get(name))


def _losses_of(message: Message) -> Iterator[str]:
    yield from (loss for name, loss in _BY_FIELD.items() if _has(message, name))
    if message.video and message.video.to_dict().keys() & {"cover", "start_timestamp"}:
        yield _("A video's own cover and starting point are not copied.")
    for row in message.reply_markup.inline_keyboard if message.reply_markup else ():
        yield from (describe_lost_button(key.text) for key in row if not key.url)
        if any(key.url and (key.icon_custom_emoji_id or key.style == "success") for key in row):
            yield _("The buttons lose their icons, and green ones their colour.")
    if message.poll:
        yield from _poll_losses(message.poll)


def _poll_losses(poll: telegram.Poll) -> Iterator[str]:
    if poll.type == "quiz" and not poll.correct_option_ids:
        yield _(
            "Telegram hid the quiz's right answer from me, so it is an ordinary poll. "
            "To keep the answer, make the quiz in your private chat with me."
        )
    texts = [
        (poll.question, poll.question_entities),
        (poll.explanation, poll.explanation_entities),
        (poll.description, poll.description_entities),
        *((each.text, each.text_entities) for each in poll.options),
    ]
    if any(read_text(plain or "", entities).spans for plain, entities in texts):
        yield _("The poll's formatting and custom emoji are not copied.")
    if poll.media or poll.explanation_media or any(each.media for each in poll.options):
        yield _("The pictures, files and links that are attached to the poll are not copied.")
