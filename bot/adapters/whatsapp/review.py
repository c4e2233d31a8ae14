"""What is checked and said when a post is scheduled, so that nothing surprises when it is due."""

import asyncio
from datetime import datetime

from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.graph import TURNED_OFF
from bot.adapters.whatsapp.ids import native_id
from bot.adapters.whatsapp.lists.members import Lists, suggest_adding, suggest_template
from bot.adapters.whatsapp.messages import choose_format
from bot.adapters.whatsapp.templates.approved import render_default
from bot.adapters.whatsapp.templates.definitions import fill, insert_text
from bot.conversation import times
from scheduler.content import ApprovedTemplate, Post
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import _, formats, joined, lines, ngettext, styled
from scheduler.platform import Proposal, Review
from scheduler.schedule import Schedule
from scheduler.text import Text

_UNSUPPORTED = {
    "pin": _("A bot cannot pin a message on WhatsApp."),
    "publish": _("A bot cannot publish a message on WhatsApp."),
    "delete_after": _("A bot cannot delete a message on WhatsApp."),
    "delete_previous": _("A bot cannot delete a message on WhatsApp."),
}
_Template = ApprovedTemplate | None
_CUT = _("The text is too long for the template, and is cut there. A reply fetches all of it.")


def warn_of_tier(tier: int, left_out: int) -> str:
    return ngettext(
        "Meta lets this account reach {count} person a day outside their window. "
        "People over that limit: {number}. They take turns.",
        "Meta lets this account reach {count} people a day outside their windows. "
        "People over that limit: {number}. They take turns.",
        tier,
        number=formats.number(left_out),
    )


class Reviewer(Part):
    async def review(self, proposal: Proposal) -> Review:
        if proposal.thread:
            raise Invalid(_("WhatsApp has no topics."), field="room")
        room, due_at, lists = proposal.room, proposal.due_at, Lists(self._account)
        remarks, templates = _review_content(proposal), self._account.templates
        for template in dict.fromkeys(post.approved_template for post in proposal.posts):
            remarks += await templates.review(template) if template else []
        if room.kind == "dm" and not proposal.linked:
            await lists.vouch(proposal.caller, room)
        template = proposal.options.approved_template
        if not template and (template := await lists.default_template(room)) and due_at:
            try:
                remarks += await templates.review(template)
            except Invalid as refusal:  # It is not the author's to mend, so it refuses nothing.
                remarks.append(refusal.message)
        found = await templates.find(template, proposal.posts[0].language) if template else None
        if template and any(insert_text(template, post, found)[1] for post in proposal.posts):
            remarks.append(_CUT)
        if due_at:
            describe = self._describe_list if room.kind == "list" else self._describe_chat
            is_marketing = bool(found and found.is_marketing)
            remarks.append(await describe(proposal, due_at, template, is_marketing))
        return Review(tuple(remarks))

    async def preview_substitute(self, schedule: Schedule, post: Post, number: int) -> str | None:
        room = (await self._service.rooms.known([schedule.room]))[schedule.room]
        template, language = post.approved_template, ""
        if not template and (default := await Lists(self._account).default_template(room)):
            coming, now = schedule.upcoming(min(number, 1_000)), self._clock.now()
            due_at = next((at for at in coming if schedule.number_of(at) == number), now)
            template = render_default(default, schedule, due_at, number, room, room)
            language = post.language
        if not template:
            return None
        definition = await self._account.templates.find(template, language)
        filled, is_cut = insert_text(template, post, definition)
        parts = [*filled.header, *filled.body]
        if definition:
            parts = [fill(definition.header, filled.header), fill(definition.body, filled.body)]
        return lines(
            _("Where the window is closed, the template {name} goes instead:", name=filled.name),
            styled(Text.written_in("whatsapp", "\n".join(parts).strip()), "quote"),
            _CUT if is_cut else None,
        )

    async def _describe_chat(
        self, proposal: Proposal, due_at: datetime, template: _Template, is_marketing: bool
    ) -> str:
        name, now = proposal.room.title or native_id(proposal.room.id), self._clock.now()
        chat = await self._read_chat(proposal.room.id)
        is_open, reason = self._rules.is_open(chat, due_at), window.reason_to_skip(chat)
        if is_marketing and chat.opted_out and not is_open:
            reason = reason or TURNED_OFF
        if reason:
            return _(
                "{reason}, so posts to {room} are skipped while that holds.",
                reason=reason,
                room=name,
            )
        closes_at = self._rules.closes_at(chat, now)
        until = times.moment(closes_at.replace(second=0), proposal.zone, now) if closes_at else ""
        if is_open:
            own = _("Your WhatsApp window will be open then (until {time}).", time=until)
            other = _(
                "{name}'s WhatsApp window will be open then (until {time}).", name=name, time=until
            )
        elif closes_at:
            own = _("Your WhatsApp window closes {time}.", time=until)
            other = _("{name}'s WhatsApp window closes {time}.", name=name, time=until)
        else:
            own = _("Your WhatsApp window is closed.")
            other = _("{name}'s WhatsApp window is closed.", name=name)
        state = own if chat.id == proposal.caller.id else other
        if is_marketing and window.beyond_marketing([chat]):
            template = None  # A prompt goes in its place.
        may_close = proposal.gap or not is_open
        return joined(" ", [state, self._say_if_closed(template) if may_close else None])

    async def _describe_list(
        self, proposal: Proposal, due_at: datetime, template: _Template, is_marketing: bool
    ) -> str:
        room, members = proposal.room, await self._service.rooms.members(proposal.room.id)
        async with self._database.read() as tx:
            chats, ignored = await tx.chats.of(members), await tx.sends.ignored_prompts(members)
            is_private = (await tx.lists.get(room.id)).is_closed
        if not chats and is_private:
            return joined(" ", [_("Nobody is there yet."), suggest_adding(room)])
        if not chats:
            # Translators: "join" is a command, and stays as it is.
            return _(
                "Nobody is on the list yet. People join by sending: join {list}", list=room.name
            )
        willing = [each for each in chats if window.wants_posts(each)]
        closed = [each for each in willing if not self._rules.is_open(each, due_at)]
        resting = sum(
            count >= window.DAILY_PROMPTS and due_at < last + window.prompt_gap(count)
            for count, last in (ignored.get(each.id, (0, due_at)) for each in closed)
            if not template
        )
        unreached = await asyncio.to_thread(window.beyond_marketing, closed if is_marketing else [])
        turned_off = sum(each.opted_out for each in unreached)
        paid = len(closed) - resting - turned_off
        prompted = len(unreached) - turned_off if template else paid
        opening = ngettext(
            "As things stand, the WhatsApp window will be open then for {open} of {count} member.",
            "As things stand, the WhatsApp window will be open then for {open} of {count} members.",
            len(chats),
            open=formats.number(len(willing) - len(closed)),
        )
        by_template = ngettext(
            "{count} gets the template {name} instead.",
            "{count} get the template {name} instead.",
            paid - prompted,
            name=template.name if template else "",
        )
        by_prompt = ngettext(
            "{count} gets a prompt to reply, and the post is held for up to {length}.",
            "{count} get a prompt to reply, and the post is held for up to {length}.",
            prompted,
            length=formats.length(self._account.config.hold_limit),
        )
        missed, skipped = len(unreached), len(chats) - len(willing)
        tier, number = await self._account.tier.read_limit() or paid, formats.number
        beyond = _("Members whom the template will not reach: {number}.", number=number(missed))
        rest = _("Not prompted, after ignoring earlier prompts: {number}.", number=number(resting))
        sentences = (
            (paid > prompted, by_template),
            (missed, beyond),
            (prompted, by_prompt),
            (resting, rest),
            (skipped, _("Skipped, after STOP or a block: {number}.", number=number(skipped))),
            (paid > tier, warn_of_tier(tier, paid - tier)),
            (closed and not template, suggest_template(room)),
            (proposal.gap and not closed, self._say_if_closed(template)),
        )
        return joined(" ", [opening, *(words for applies, words in sentences if applies)])

    def _say_if_closed(self, template: _Template) -> str:
        if template:
            return _("While it is closed, I send the template {name} instead.", name=template.name)
        return _(
            "While it is closed, I ask for a reply, and hold the post for up to {length}.",
            length=formats.length(self._account.config.hold_limit),
        )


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
