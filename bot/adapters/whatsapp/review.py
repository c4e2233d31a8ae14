"""What is checked and said when a post is scheduled, so that nothing surprises when it is due."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.ids import EXAMPLE_NUMBER
from bot.adapters.whatsapp.lists.members import Lists
from bot.adapters.whatsapp.messages import choose_format
from bot.adapters.whatsapp.templates.approved import POST_TEMPLATE, StandIn
from bot.adapters.whatsapp.templates.definitions import fill, insert_text
from bot.adapters.whatsapp.window import WindowRules
from bot.conversation import times
from scheduler.content import ApprovedTemplate, Post
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import Hint, _, formats, joined, lines, ngettext, styled
from scheduler.platform import Proposal, Review
from scheduler.rooms import Room
from scheduler.schedule import Schedule
from scheduler.text import Text
from storage.whatsapp.chats import ChatState

_UNSUPPORTED = {
    "pin": _("A bot cannot pin a message on WhatsApp."),
    "publish": _("A bot cannot publish a message on WhatsApp."),
    "delete_after": _("A bot cannot delete a message on WhatsApp."),
    "delete_previous": _("A bot cannot delete a message on WhatsApp."),
}
_CUT = _("The text is too long for the template, and is cut there. A reply fetches all of it.")


def _describe_reach(
    room: Room,
    chats: Sequence[ChatState],
    due_at: datetime,
    *,
    rules: WindowRules,
    template: ApprovedTemplate | None,
    ignored: Mapping[str, tuple[int, datetime]],
    hold_limit: timedelta,
    tier: int | None,
    is_marketing: bool,
) -> str:
    """`ignored` has each chat's number of unanswered prompts, and the time of the last."""
    willing = [each for each in chats if window.wants_posts(each)]
    closed = [each for each in willing if not rules.is_open(each, due_at)]
    resting = 0 if template else sum(_is_resting(ignored.get(each.id), due_at) for each in closed)
    unreached = [each for each in closed if is_marketing and not window.takes_marketing(each)]
    turned_off = sum(each.opted_out for each in unreached)
    paid = len(closed) - resting - turned_off
    prompted = len(unreached) - turned_off if template else paid
    sentences: list[str] = [
        ngettext(
            "As things stand, the WhatsApp window will be open then for {open} of {count} member.",
            "As things stand, the WhatsApp window will be open then for {open} of {count} members.",
            len(chats),
            open=formats.number(len(willing) - len(closed)),
        )
    ]
    if template and paid > prompted:
        sentences.append(
            ngettext(
                "{count} gets the template {name} instead.",
                "{count} get the template {name} instead.",
                paid - prompted,
                name=template.name,
            )
        )
    if unreached:
        number = formats.number(len(unreached))
        sentences.append(_("Members whom the template will not reach: {number}.", number=number))
    if prompted:
        sentences.append(
            ngettext(
                "{count} gets a prompt to reply, and the post is held for up to {length}.",
                "{count} get a prompt to reply, and the post is held for up to {length}.",
                prompted,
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


class Reviewer(Part):
    async def review(self, proposal: Proposal) -> Review:
        if proposal.thread:
            raise Invalid(_("WhatsApp has no topics."), field="room")
        remarks = _review_content(proposal)
        for template in dict.fromkeys(post.approved_template for post in proposal.posts):
            remarks += await self._account.templates.review(template) if template else []
        if proposal.room.kind == "dm" and not proposal.linked:
            await Lists(self._account).vouch(proposal.caller, proposal.room)
        due_at, template = proposal.due_at, proposal.options.approved_template
        if not template and (
            template := await Lists(self._account).default_template(proposal.room)
        ):
            remarks += await self._review_default(template) if due_at else []
            options = replace(proposal.options, approved_template=template)
            proposal = replace(proposal, options=options)
        if template:
            definition = await self._account.templates.find(template, proposal.posts[0].language)
            if any(insert_text(template, post, definition)[1] for post in proposal.posts):
                remarks.append(_CUT)
        return Review(
            (*remarks, *(await self._describe_window(proposal, due_at) if due_at else ()))
        )

    async def preview_stand_in(self, schedule: Schedule, post: Post, number: int) -> str | None:
        room = (await self._service.rooms.known([schedule.room]))[schedule.room]
        if post.approved_template:
            stand_in = StandIn(post.approved_template, post)
        elif default := await Lists(self._account).default_template(room):
            coming = schedule.upcoming(min(number, 1_000))
            due_at = next(
                (at for at in coming if schedule.number_of(at) == number), self._clock.now()
            )
            stand_in = StandIn.of_default(default, post, schedule, due_at, number, room, room)
        else:
            return None
        definition = await self._account.templates.find(stand_in.template, stand_in.language)
        filled, is_cut = insert_text(stand_in.template, post, definition)
        parts = [*filled.header, *filled.body]
        if definition:
            parts = [fill(definition.header, filled.header), fill(definition.body, filled.body)]
        return lines(
            _("Where the window is closed, the template {name} goes instead:", name=filled.name),
            styled(Text.written_in("whatsapp", "\n".join(parts).strip()), "quote"),
            _CUT if is_cut else None,
        )

    async def _is_marketing(self, template: ApprovedTemplate | None) -> bool:
        definition = template and await self._account.templates.find(template)
        return bool(definition and definition.is_marketing)

    async def _review_default(self, template: ApprovedTemplate) -> list[str]:
        """A default template is not the author's to mend, so a fault in it refuses nothing."""
        try:
            return await self._account.templates.review(template)
        except Invalid as refusal:
            return [refusal.message]

    async def _describe_window(self, proposal: Proposal, due_at: datetime) -> list[str]:
        room, is_list = proposal.room, proposal.room.kind == "list"
        members = await self._service.rooms.members(room.id) if is_list else [room.id]
        async with self._database.read() as tx:
            chats = await tx.chats.of(members)
        if is_list:
            return [await self._describe_list(proposal, chats, due_at)]
        is_marketing = await self._is_marketing(proposal.options.approved_template)
        reason = window.reason_to_skip(chats[0])
        if is_marketing and chats[0].opted_out and not self._rules.is_open(chats[0], due_at):
            reason = reason or _("The recipient has turned off marketing messages")
        elif is_marketing and not window.takes_marketing(chats[0]):  # A prompt goes in its place.
            proposal = replace(proposal, options=replace(proposal.options, approved_template=None))
        if reason:
            return [
                _(
                    "{reason}, so posts to {room} are skipped while that holds.",
                    reason=reason,
                    room=room.name,
                )
            ]
        now = self._clock.now()
        closes_at = self._rules.closes_at(chats[0], now)
        until = closes_at and times.moment(closes_at.replace(second=0), proposal.zone, now)
        if closes_at and until and due_at < closes_at:
            later = self._say_if_closed_later(proposal) if proposal.gap else None
            return [joined(" ", [_say_open(proposal, until), later])]
        state = _say_closing(proposal, until) if until else _say_closed(proposal)
        return [joined(" ", [state, self._say_if_closed(proposal)])]

    async def _describe_list(
        self, proposal: Proposal, chats: Sequence[ChatState], due_at: datetime
    ) -> str:
        room = proposal.room
        if not chats and (await Lists(self._account).details(room)).is_closed:
            hint = Hint("lists", "add", room.name, EXAMPLE_NUMBER)
            return joined(
                " ", [_("Nobody is there yet."), _("To add people yourself: {hint}", hint=hint)]
            )
        if not chats:
            # Translators: "join" is a command, and stays as it is.
            return _(
                "Nobody is on the list yet. People join by sending: join {list}", list=room.name
            )
        async with self._database.read() as tx:
            ignored = await tx.sends.ignored_prompts([each.id for each in chats])
        reach = await asyncio.to_thread(
            _describe_reach,
            room,
            chats,
            due_at,
            rules=self._rules,
            template=proposal.options.approved_template,
            ignored=ignored,
            hold_limit=self._account.config.hold_limit,
            tier=await self._account.tier.read_limit(),
            is_marketing=await self._is_marketing(proposal.options.approved_template),
        )
        are_all_open = all(self._rules.is_open(each, due_at) for each in chats)
        later = self._say_if_closed_later(proposal) if proposal.gap and are_all_open else None
        return joined(" ", [reach, later])

    def _say_if_closed(self, proposal: Proposal) -> str:
        limit = formats.length(self._account.config.hold_limit)
        if template := proposal.options.approved_template:
            return _(
                "If it is closed when this is due, I send the template {name} instead.",
                name=template.name,
            )
        if _is_own(proposal):
            return _(
                "If it is closed when this is due, I ask you to reply, and hold the post for "
                "up to {length}.",
                length=limit,
            )
        return _(
            "If it is closed when this is due, I ask them to reply, and hold the post for "
            "up to {length}.",
            length=limit,
        )

    def _say_if_closed_later(self, proposal: Proposal) -> str:
        limit = formats.length(self._account.config.hold_limit)
        if template := proposal.options.approved_template:
            return _(
                "If it is closed for a later post, I send the template {name} instead.",
                name=template.name,
            )
        if _is_own(proposal):
            return _(
                "If it is closed for a later post, I ask you to reply, and hold the post for "
                "up to {length}.",
                length=limit,
            )
        return _(
            "If it is closed for a later post, I ask them to reply, and hold the post for "
            "up to {length}.",
            length=limit,
        )


def _is_own(proposal: Proposal) -> bool:
    return proposal.room.id == proposal.caller.id


def _say_open(proposal: Proposal, until: str) -> str:
    if _is_own(proposal):
        return _("Your WhatsApp window will be open then (until {time}).", time=until)
    if name := proposal.room.title:
        return _(
            "{name}'s WhatsApp window will be open then (until {time}).", name=name, time=until
        )
    return _("The WhatsApp window will be open then (until {time}).", time=until)


def _say_closing(proposal: Proposal, until: str) -> str:
    if _is_own(proposal):
        return _("Your WhatsApp window closes {time}.", time=until)
    if name := proposal.room.title:
        return _("{name}'s WhatsApp window closes {time}.", name=name, time=until)
    return _("The WhatsApp window closes {time}.", time=until)


def _say_closed(proposal: Proposal) -> str:
    if _is_own(proposal):
        return _("Your WhatsApp window is closed.")
    if name := proposal.room.title:
        return _("{name}'s WhatsApp window is closed.", name=name)
    return _("The WhatsApp window is closed.")


def _review_content(proposal: Proposal) -> list[str]:
    """Refuses what WhatsApp cannot do, unless the post is for another room and only copied here."""
    refusals: list[Refusal] = [
        Invalid(message, field=option)
        for option, message in _UNSUPPORTED.items()
        if getattr(proposal.options, option)
    ]
    content = proposal.posts[0].content
    for file in content.attachments:
        try:
            choose_format(file)
        except Refusal as refusal:
            refusals.append(refusal)
    if refusals and not proposal.linked:
        raise refusals[0]
    remarks = [each.message for each in refusals]
    if proposal.options.silent:
        remarks.append(_("WhatsApp has no silent messages, so it will notify as usual."))
    if content.poll:
        remarks.append(_("WhatsApp shows the poll as text."))
    elif content.embeds:
        remarks.append(_("WhatsApp shows the embed as text."))
    return remarks
