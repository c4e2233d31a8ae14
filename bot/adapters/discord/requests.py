"""An interaction as a request to the commands: who made it, where, and what it names."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, cast

import discord
from discord import AppCommandType, InteractionType

from bot.adapters.base import Context
from bot.adapters.discord import ids, incoming, messages, replies, slash
from bot.adapters.discord.incoming import Mentions
from bot.adapters.discord.lookups import Lookups, standing_from
from bot.adapters.discord.options import spell
from bot.adapters.discord.rest import Json
from bot.adapters.discord.slash import language_of
from bot.adapters.discord.targets import Webhook, Webhooks
from bot.chat import Abilities, Request
from bot.content.pasted_json import is_message_json
from bot.conversation import room_in_use
from bot.conversation.command import CHANNEL, TAG, WEBHOOK
from scheduler.content import Attachment, Content
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.i18n import Hint, Reader, _
from scheduler.roles import Caller, Person, Role, Standing
from scheduler.rooms import Address, Room
from scheduler.store import StoreUnavailable
from scheduler.text import Text

RAW_CHANNEL = "channel"  # the key in `Interaction.extras` for the JSON that the library drops
AGE = "age"  # the key there for its age in seconds, which is infinite if it cannot be known
_HIDDEN_NAME = "___hidden___"  # what the gateway calls a channel that the bot cannot view
ABILITIES = Abilities(
    buttons=messages.ROWS * messages.ROW_LENGTH, rows=messages.ROWS, grid=False, forms=True
)
_QUICKLY_RETYPED = 80  # characters
# An escaped backslash and inline code are matched only so that they stay as they are.
_LINE_BREAK = re.compile(r"\\\\|(?<!`)`[^`]+`(?!`)|(\\n)")


class InteractionParser:
    def __init__(
        self,
        context: Context,
        webhooks: Webhooks,
        lookups: Lookups,
        interaction: discord.Interaction,
    ) -> None:
        self._context = context
        self._service = context.service
        self._menu = context.chat.menu(ids.PLATFORM)
        self._lookups = lookups
        self._interaction = interaction
        self.data = cast(Json, interaction.data)
        user = interaction.user
        self._webhooks = webhooks
        self._standings: dict[str, Standing] = {}  # filled as rooms are met
        self._caller = Caller(
            ids.qualified(user.id),
            user.global_name or user.name,
            context.clock.now(),  # An interaction over three seconds old is not carried out.
            request=ids.qualified(interaction.id),
            standings=self._standings,
        )
        self._mentions: Mentions | None = None

    @property
    def written(self) -> list[str]:
        """The texts of a post that came in a form or an option, which no chat message holds."""
        if self._interaction.type is InteractionType.modal_submit:
            answers = replies.read_answers(self.data)
            return [answers.texts[name] for name in answers.long if answers.texts[name].strip()]
        if self.data.get("type") != AppCommandType.chat_input.value:
            return []
        values, options = self._values(), slash.read_invocation(self._menu, self.data)[1]
        texts = (values.get(each.name, "") for each in options if each.is_prose(values))
        return [each for each in texts if len(each) > _QUICKLY_RETYPED]

    async def request(self) -> Request:
        request, data, kind = await self._empty_request(), self.data, self._interaction.type
        if kind is InteractionType.modal_submit:
            return await self._read_form(request)
        if kind is InteractionType.component:
            command = Text(data["custom_id"].partition(":")[2])
            return replace(request, content=Content(command), how="pressed")
        if data.get("type") != AppCommandType.message.value:
            return await self._read_slash_command(request)
        message = self.data["resolved"]["messages"][data["target_id"]]
        largest_file = self._service.policy.limits.attachment_mb * messages.MIB
        quoted = incoming.copy_message(self._interaction.client, message, int(largest_file))
        link = ids.message_link(self._interaction.guild_id, message["channel_id"], message["id"])
        command = Text(slash.MESSAGE_MENU.get(data["name"], "/schedule"))
        return replace(request, content=Content(command), quoted=quoted, quoted_link=link)

    async def request_for_completion(self) -> Request:
        """For a command that is half typed, of whose options only the target can be trusted."""
        request, channel = await self._empty_request(), self._values().get(CHANNEL.name)
        room = channel and ids.channel_id(channel, self._interaction.guild_id or "")
        command = Content(Text(slash.read_invocation(self._menu, self.data)[0]))
        return replace(request, content=command, fields={"room": room} if room else {})

    async def find_reader(self) -> Reader:
        """For what the adapter says by itself, which only the caller sees."""
        caller, server = self._caller, self._interaction.guild_id
        room = ids.channel_id(self._interaction.channel_id or "", server) if server else caller.id
        try:
            return await self._service.access.reader(caller, room)
        except StoreUnavailable:
            return Reader.of(
                language_of(self._interaction.locale), spell=partial(spell, self._menu)
            )

    async def names_of(self, what: str) -> list[str]:
        """Those of the webhooks, or of the tags of the forum that the half-typed command names."""
        await self._lineage()
        if what == "webhook":
            return [each.name for each in await self._usable_webhooks()]
        values = self._values()
        if channel := values.get(CHANNEL.name):
            return list(await self._tags(Address(ids.qualified(channel))))
        return list(await self._tags(await self._webhook_or_schedule(values)))

    async def _empty_request(self) -> Request:
        """Who is asking and where, with nothing asked yet."""
        room, *parents = await self._lineage()
        return Request(
            caller=self._caller,
            room=room,
            parents=tuple(parents),
            content=Content(),
            abilities=ABILITIES,
            language=language_of(self._interaction.locale),
        )

    async def _read_form(self, request: Request) -> Request:
        answers = replies.read_answers(self.data)
        fields = dict(answers.texts)
        for name in answers.long:
            fields[name] = await self._resolve_names(request, fields[name])
        for channel in answers.channels:
            fields["room"] = str(await self._picked_channel(request, channel))
        command = Text(self.data["custom_id"].partition(":")[2])
        content = Content(command, tuple(map(self._file, answers.files)))
        return replace(request, content=content, fields=fields, how="submitted")

    async def _read_slash_command(self, request: Request) -> Request:
        command, options, _given = slash.read_invocation(self._menu, self.data)
        values = self._values()
        given = [each for each in options if values.get(each.name, False) is not False]
        words, files, people, fields = [], [], [], {}
        for option in sorted(given, key=lambda each: not each.first):
            value = values[option.name]
            if option.type == "attachment":
                files.append(self._file(value))
                continue
            if option.type in ("user", "mentionable"):
                people.append(self._person(value))
                value = people[-1].id
            elif option.is_prose(values):
                value = await self._resolve_names(request, _with_line_breaks(value))
            if not option.field:
                words.append(option.words.format(value))
            elif option.name not in (CHANNEL.name, WEBHOOK.name, TAG.name):
                fields[option.name] = str(value)
        if all(each.required or each.implies for each in given):
            words += [each.implies for each in given if each.implies][-1:]
        if address := await self._target(request, values):
            fields["room"] = str(address)
        typed = Text.written_in(ids.PLATFORM, " ".join(words))
        content = Content((f"{command} " + typed).strip(), tuple(files))
        return replace(request, content=content, fields=fields, people=tuple(people))

    async def _target(self, request: Request, values: Json) -> Address | None:
        channel, webhook, tag = (values.get(each.name, "") for each in (CHANNEL, WEBHOOK, TAG))
        if channel and webhook:
            raise Invalid(_("Give a channel or a webhook, not both."))
        address = None
        if channel:
            address = await self._picked_channel(request, channel)
        elif webhook or tag:
            address = await self._webhook_or_schedule(values)
        if not tag:
            return address
        tags = {name.casefold(): each for name, each in (await self._tags(address)).items()}
        found = tags.get(tag.strip().casefold())
        # The tags of a webhook's forum in another server cannot be listed, so an id is taken too.
        if address is None or not (found or ids.is_snowflake(tag)):
            cause = _("Pick a forum as the channel, then one of the tags that I offer for it.")
            raise Invalid(cause)
        return Address(address.room, found or tag)

    async def _webhook_or_schedule(self, values: Json) -> Address | None:
        if name := values.get(WEBHOOK.name):
            for hook in await self._usable_webhooks():
                if hook.name == name.strip().casefold():
                    return Address(hook.room.id)
            hint = Hint("webhook", "list")
            raise NotFound(_("You can use no webhook of that name. See {command}.", command=hint))
        with suppress(NotFound, ValueError):
            number = int(values.get("id", "").lstrip("#")[:18])
            return Address((await self._service.lookup.get(self._caller, number)).room)
        return None

    async def _resolve_names(self, request: Request, text: str) -> str:
        if is_message_json(text) or not re.search("[@#:]", text):
            return text
        if self._mentions is None:
            user = str(self._interaction.user.id)
            self._mentions = Mentions(self._lookups, await self._server_meant(request), user)
        return await self._mentions.resolve(text)

    async def _server_meant(self, request: Request) -> str | None:
        """In a private chat, that of the room which was picked with /use."""
        if self._interaction.guild_id:
            return str(self._interaction.guild_id)
        address = await room_in_use.in_use(self._service, request)
        place = address and await self._service.access.place(request.caller, address.room)
        if not place or not place.parents or place.room.platform != ids.PLATFORM:
            return None
        return place.parents[-1].native_id

    def _values(self) -> Json:
        _command, options, given = slash.read_invocation(self._menu, self.data)
        values = {each["name"]: each["value"] for each in given}
        for option in options:
            if option.completes and option.name in values:
                values[option.name] = slash.value_of(option, values[option.name])
        return values

    def _file(self, snowflake: str) -> Attachment:
        file = self.data["resolved"]["attachments"][snowflake]
        return incoming.read_attachment(self._interaction.client, file)

    def _person(self, snowflake: str) -> Person:
        if role := self.data["resolved"].get("roles", {}).get(snowflake):
            return Person(ids.qualified(snowflake), f"@{role['name'].lstrip('@')}")
        user = self.data["resolved"]["users"][snowflake]
        return Person(ids.qualified(snowflake), user.get("global_name") or user["username"])

    async def _lineage(self) -> list[Room]:
        """The room in which the interaction was made, then its parents."""
        interaction, server = self._interaction, self._interaction.guild_id
        if server is None:
            self._standings[self._caller.id] = Standing(Role.AUTHOR)
            return [Room(self._caller.id, "dm", self._caller.name)]
        guild, channel = interaction.client.get_guild(server), cast(Any, interaction.channel)
        parent = channel.parent if isinstance(channel, discord.Thread) else channel
        if guild is None or guild.unavailable or parent is None:  # The gateway has not cached it.
            if found := await self._lookups.lineage(ids.channel_id(channel.id, server)):
                return found
            raise Forbidden(_("I cannot see this channel. Am I a member of this server?"))
        rooms = [await self._room_of(each, parent.id) for each in dict.fromkeys([channel, parent])]
        if channel is parent and interaction.client.user:
            bot = interaction.client.user.id
            self._lookups.remember(bot, channel.id, interaction.app_permissions)
        self._record_standing(rooms[0], interaction.permissions)
        return [*rooms, ids.server_room(server, guild.name)]

    async def _usable_webhooks(self) -> list[Webhook]:
        """Those that the caller may post through."""
        found = []
        for hook in await self._webhooks.of_server(str(self._interaction.guild_id)):
            place = await self._service.access.place(self._caller, hook.room.id)
            if place and place.role >= Role.AUTHOR:
                found.append(hook)
        return found

    async def _picked_channel(self, request: Request, snowflake: str) -> Address:
        found = self.data["resolved"]["channels"][snowflake]
        server = (request.room, *request.parents)[-1]
        room = ids.channel_room(
            found["id"], found["type"], found["name"], server.native_id, found.get("parent_id")
        )
        granted = discord.Permissions(int(found.get("permissions", 0)))
        if room.kind != "thread" and granted.view_channel:
            # The bot may not see this channel. Storing it now lets the review name what is missing.
            await self._service.rooms.meet([room, server])
            self._record_standing(room, granted)
        return Address(room.id)

    async def _tags(self, address: Address | None) -> dict[str, str]:
        """The ids of a forum's tags by name, if the caller can see the forum."""
        if address is None or not ids.is_id(address.room):
            return {}
        hook = await self._webhooks.of_room(Room(address.room))
        forum = hook.channel if hook else ids.snowflake_of(address.room)
        if not (await self._lookups.permissions(str(self._interaction.user.id), forum)).value:
            return {}
        tags = (await self._lookups.channel(forum) or {}).get("available_tags") or []
        return {each["name"]: each["id"] for each in tags}

    async def _room_of(self, channel: Any, parent: int) -> Room:
        name, server = channel.name, channel.guild.id
        described = self._interaction.extras.get(RAW_CHANNEL, {})
        if described.get("id") == str(channel.id):
            name = described.get("name") or name
        room = ids.channel_room(channel.id, channel.type.value, name, server, parent)
        if name != _HIDDEN_NAME:
            return room
        known = await self._service.rooms.known([room.id])
        return known.get(room.id) or replace(room, title="")

    def _record_standing(self, room: Room, permissions: discord.Permissions) -> None:
        """Discord has worked out the caller's permissions there, so nobody need ask again."""
        member = cast(discord.Member, self._interaction.user)
        if member.guild.unavailable:  # Then the library cannot name the member's roles.
            return
        roles = [each.id for each in member.roles]
        self._standings[room.id] = standing_from(permissions, member.guild.id, roles)
        self._lookups.remember(member.id, int(ids.snowflake_of(room.id)), permissions)


def _with_line_breaks(line: str) -> str:
    """An option holds one line, so a backslash and an n stand for a line break there."""
    if is_message_json(line):  # JSON has that escape itself.
        return line
    return _LINE_BREAK.sub(lambda found: "\n" if found[1] else found[0], line)
