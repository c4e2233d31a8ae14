"""/again: a new schedule that is a copy of another."""

from dataclasses import replace

from bot.chat import Response
from bot.commands.posting import drafts
from bot.commands.posting.drafts import POST, Pending
from bot.conversation.command import ID, WHEN, Call, command, source_of
from bot.conversation.hints import SAMPLE_ID, suggesting
from bot.conversation.selection import choose_one
from scheduler.errors import Forbidden
from scheduler.i18n import Hint, _, npgettext, pgettext
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.schedule import Status


@command(
    "again",
    pgettext("usage", "ID [WHEN]"),
    _("Schedule a copy, such as of an ended one"),
    Role.AUTHOR,
    target="schedule",
    statuses=(Status.COMPLETED, Status.CANCELLED),
    has_post=True,
    then="time",
    sets_values=2,
    arguments=(replace(ID, statuses=tuple(Status)), WHEN),
    examples=(Hint("again", SAMPLE_ID, TOMORROW),),
)
async def _again(call: Call) -> Response:
    schedule_id, when = await choose_one(call)
    _stored, place = await call.service.access.to_manage(call.caller, schedule_id)
    schedule = await call.service.lookup.get(call.caller, schedule_id)
    if schedule.veiled:
        raise Forbidden(
            _(
                "#{id} is private. Send me {command} in a private chat.",
                id=schedule_id,
                command=Hint("again", schedule_id),
            )
        )
    message = schedule.message
    pending = Pending(
        source=source_of(call.request),
        content=message.content,
        template=schedule.template,
        title=message.title,
        options=message.options,
        also_in=schedule.also_in,
        campaign=message.campaign and replace(message.campaign, edited={}),
        zone=schedule.zone,
        zone_named=True,
    )
    if schedule.template:
        saved = await call.service.templates.all(call.caller, schedule.room)
        if all(each.name != schedule.template for each in saved):
            pending = replace(pending, template=None)
    call = replace(call, place=place, thread=schedule.thread)
    texts = len(message.campaign.texts) if message.campaign else 0
    each_day = npgettext("time phrase", "daily 9am {count} time", "daily 9am {count} times", texts)
    with suggesting("again", schedule_id, otherwise=each_day if texts else ""):
        return await drafts.with_time(call, POST, pending, when.plain)
