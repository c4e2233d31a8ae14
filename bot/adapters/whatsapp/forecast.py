"""Saying, when a post to a list is scheduled, how many of its members will get what."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.templates import POST_TEMPLATE
from bot.adapters.whatsapp.window import WindowRules
from scheduler.content import ApprovedTemplate
from scheduler.i18n import Hint, _, formats, joined, ngettext
from scheduler.rooms import Room
from storage.whatsapp import ChatState


def describe_reach(
    room: Room,
    chats: Sequence[ChatState],
    due_at: datetime,
    *,
    rules: WindowRules,
    template: ApprovedTemplate | None,
    ignored: Mapping[str, tuple[int, datetime]],
    hold_limit: timedelta,
    tier: int | None,
) -> str:
    """`ignored` has each chat's number of unanswered prompts, and the time of the last."""
    willing = [each for each in chats if window.wants_posts(each)]
    closed = [each for each in willing if not rules.is_open(each, due_at)]
    resting = 0 if template else sum(_is_resting(ignored.get(each.id), due_at) for each in closed)
    paid = len(closed) - resting
    sentences: list[str] = [
        ngettext(
            "As things stand, the WhatsApp window will be open then for {open} of {count} member.",
            "As things stand, the WhatsApp window will be open then for {open} of {count} members.",
            len(chats),
            open=formats.number(len(willing) - len(closed)),
        )
    ]
    if template and paid:
        sentences.append(
            ngettext(
                "{count} gets the template {name} instead.",
                "{count} get the template {name} instead.",
                paid,
                name=template.name,
            )
        )
    elif paid:
        sentences.append(
            ngettext(
                "{count} gets a prompt to reply, and the post is held for up to {length}.",
                "{count} get a prompt to reply, and the post is held for up to {length}.",
                paid,
                length=formats.length(hold_limit),
            )
        )
    if resting:
        sentences.append(
            _(
                "Not prompted, after ignoring earlier prompts: {number}.",
                number=formats.number(resting),
            )
        )
    if skipped := len(chats) - len(willing):
        sentences.append(
            _("Skipped, after STOP or a block: {number}.", number=formats.number(skipped))
        )
    if tier is not None and paid > tier:
        sentences.append(warn_of_tier(tier, paid - tier))
    if closed and not template:
        hint = Hint("lists", "template", room.name, POST_TEMPLATE)
        sentences.append(
            _("To reach those who do not reply, give the list a template: {hint}", hint=hint)
        )
    return joined(" ", sentences)


def warn_of_tier(tier: int, left_out: int) -> str:
    return ngettext(
        "Meta lets this account reach {count} person a day outside their window. "
        "People over that limit: {number}. They take turns.",
        "Meta lets this account reach {count} people a day outside their windows. "
        "People over that limit: {number}. They take turns.",
        tier,
        number=formats.number(left_out),
    )


def _is_resting(ignored: tuple[int, datetime] | None, due_at: datetime) -> bool:
    count, last = ignored or (0, due_at)
    return count >= window.DAILY_PROMPTS and due_at < last + window.prompt_gap(count)
