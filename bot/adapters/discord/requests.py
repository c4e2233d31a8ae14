"""An interaction as a request to the commands."""

from dataclasses import replace
from typing import Any, cast

import discord
from discord import AppCommandOptionType as Type
from discord import AppCommandType, InteractionType

from bot.adapters.base import Context
from bot.adapters.discord import ids, incoming, messages, slash, spelling
from bot.adapters.discord.directory import Directory, standing_from
from bot.adapters.discord.options import CHANNEL, TAG, WEBHOOK
from bot.adapters.discord.rest import Json
from bot.adapters.discord.webhooks import Webhook, Webhooks
from bot.chat import Abilities, Request
from scheduler.content import Attachment, Content
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.i18n import Hint, Reader, _
from scheduler.roles import Caller, Person, Role, Standing
from scheduler.rooms import Address, Room
from scheduler.store import StoreUnavailable
from scheduler.text import Text

ABILITIES = Abilities(
    buttons=messages.ROWS * messages.ROW_LENGTH, rows=messages.ROWS, grid=False, forms=True
)


class InteractionParser:
    def __init__(
        self,
        context: Context,
        webhooks: Webhooks,
        directory: Directory,
        interaction: discord.Interaction,
    ) -> None:
        self._service = context.service
        self._webhooks = webhooks
        self._directory = directory
        self._interaction = interaction
        self.data = cast(Json, interaction.data)
        self._standings: dict[str, Standing] = {}  # filled as rooms are met
        user = interaction.user
        self._caller = Caller(
            ids.qualified(user.id),
            user.global_name or user.name,
            context.clock.now(),  # an interaction is never delivered late
            request=ids.qualified(interaction.id),
            standings=self._standings,
        )

    async def request(self) -> Request:
        request, data, kind = await self._empty_request(), self.data, self._interaction.type
        if kind is InteractionType.application_command:
            if data.get("type") != AppCommandType.message.value:
                return await self._read_slash_command(request)
            quoted = incoming.copy_message(
                self._interaction.client, self._get("messages", data["target_id"])
            )
            return replace(request, content=Content(Text("/schedule")), quoted=quoted)
        command = Text(messages.command_of(data["custom_id"]))
        if kind is InteractionType.component:
            return replace(request, content=Content(command), how="pressed")
        fields, files = {}, []
        for name, answer in incoming.read_answers(data["components"]):
            if isinstance(answer, list):
                files += [self._file(each) for each in answer]
            else:
                fields[name] = answer
        content = Content(command, tuple(files))
        return replace(request, content=content, fields=fields, how="submitted")

    async def request_for_completion(self) -> Request:
        """For a command that is half typed, of whose options only the target can be trusted."""
        request, channel = await self._empty_request(), self._values().get(CHANNEL.name)
        room = channel and ids.channel_id(channel, self._interaction.guild_id or "")
        return replace(request, fields={"room": room} if room else {})

    async def find_reader(self) -> Reader:
        """For what the adapter says by itself, which only the caller sees."""
        try:
            return await self._service.rooms.reader(self._caller.id)
        except StoreUnavailable:
            return Reader.of("en", spell=spelling.spell)

    async def webhooks(self) -> list[Webhook]:
        """Those that the caller may post through."""
        await self._empty_request()
        found = []
        for hook in await self._webhooks.of_server(str(self._interaction.guild_id)):
            place = await self._service.access.place(self._caller, hook.room.id)
            if place and place.role >= Role.AUTHOR:
                found.append(hook)
        return found

    async def tags(self) -> dict[str, str]:
        """The ids of the picked forum's tags, by name."""
        forum, user = self._values().get(CHANNEL.name, ""), str(self._interaction.user.id)
        if not forum.isdecimal() or not (await self._directory.permissions(user, forum)).value:
            return {}
        tags = (await self._directory.channel(forum) or {}).get("available_tags") or []
        return {each["name"]: each["id"] for each in tags}

    async def _empty_request(self) -> Request:
        """Who is asking and where, with nothing asked yet."""
        interaction, caller = self._interaction, self._caller
        if interaction.guild_id is None:
            rooms = [Room(caller.id, "dm", caller.name)]
            self._standings[caller.id] = Standing(Role.AUTHOR)
        else:
            rooms = await self._lineage(interaction.guild_id)
        return Request(
            caller=caller,
            room=rooms[0],
            parents=tuple(rooms[1:]),
            content=Content(),
            abilities=ABILITIES,
        )

    async def _lineage(self, server: int) -> list[Room]:
        interaction = self._interaction
        guild, channel = interaction.client.get_guild(server), cast(Any, interaction.channel)
        parent = channel.parent if isinstance(channel, discord.Thread) else channel
        if guild is None or guild.unavailable or parent is None:  # not in the gateway's cache
            if found := await self._directory.lineage(ids.channel_id(channel.id, server)):
                return found
            raise Forbidden(_("I cannot see this channel. Am I a member of this server?"))
        rooms = [
            ids.channel_room(each.id, each.type.value, each.name, server, parent.id)
            for each in dict.fromkeys([channel, parent])
        ]
        if channel is parent and interaction.client.user:
            self._directory.remember(
                interaction.client.user.id, channel.id, interaction.app_permissions
            )
        self._record_standing(rooms[0], interaction.permissions)
        return [*rooms, ids.server_room(server, guild.name)]

    def _record_standing(self, room: Room, permissions: discord.Permissions) -> None:
        """Discord has worked out the caller's permissions there, so nobody need ask again."""
        member = cast(discord.Member, self._interaction.user)
        if member.guild.unavailable:  # then the library cannot name the member's roles
            return
        roles = [each.id for each in member.roles]
        self._standings[room.id] = standing_from(permissions, member.guild.id, roles)
        self._directory.remember(member.id, int(ids.snowflake_of(room.id)), permissions)

    async def _read_slash_command(self, request: Request) -> Request:
        command, options, _given = slash.read_invocation(self.data)
        values = self._values()
        given = [each for each in options if values.get(each.name, False) is not False]
        words, files, people = [], [], []
        for option in sorted(given, key=lambda each: not each.leads):
            value = values[option.name]
            if option.type is Type.attachment:
                files.append(self._file(value))
            elif option.type in (Type.user, Type.mentionable):
                people.append(self._person(value))
                value = people[-1].id
            if not option.field and option.type is not Type.attachment:
                words.append(option.words.format(value))
        if all(each.required or each.implies for each in given):
            words += [each.implies for each in given if each.implies][-1:]
        fields = {each.name: values[each.name] for each in given if each.field}
        if address := await self._target(request, fields):
            fields["room"] = str(address)
        typed = Text.written_in(ids.PLATFORM, " ".join(words))
        content = Content((f"{command} " + typed).strip(), tuple(files))
        return replace(request, content=content, fields=fields, people=tuple(people))

    async def _target(self, request: Request, fields: dict[str, str]) -> Address | None:
        """Takes the options that name a room out of `fields`."""
        channel, name, tag = (fields.pop(each.name, "") for each in (CHANNEL, WEBHOOK, TAG))
        if channel and name:
            raise Invalid(_("Give a channel or a webhook, not both."))
        tags = {key.casefold(): each for key, each in (await self.tags() if tag else {}).items()}
        if tag and tag.casefold() not in tags:
            raise Invalid(
                _("Pick a forum as the channel, then one of the tags that I offer for it.")
            )
        if name:
            hooks = [each for each in await self.webhooks() if each.name == name.strip().casefold()]
            if not hooks:
                raise NotFound(
                    _(
                        "You can use no webhook of that name. See {command}.",
                        command=Hint("webhook", "list"),
                    )
                )
            return Address(hooks[0].room.id)
        if not channel:
            return None
        found, server = self._get("channels", channel), self._interaction.guild_id or ""
        room = ids.channel_room(
            channel, found["type"], found["name"], server, found.get("parent_id")
        )
        granted = discord.Permissions(int(found.get("permissions", 0)))
        if room.kind != "thread" and granted.view_channel:
            # The bot may not see this channel. Storing it now lets the review name what is missing.
            await self._service.rooms.meet([room, *request.parents[-1:]])
            self._record_standing(room, granted)
        return Address(room.id, tags.get(tag.casefold(), ""))

    def _values(self) -> Json:
        return {each["name"]: each["value"] for each in slash.read_invocation(self.data)[2]}

    def _get(self, group: str, snowflake: str) -> Json:
        found: Json = self.data["resolved"][group][snowflake]
        return found

    def _file(self, snowflake: str) -> Attachment:
        return incoming.read_attachment(
            self._interaction.client, self._get("attachments", snowflake)
        )

    def _person(self, snowflake: str) -> Person:
        if role := self.data["resolved"].get("roles", {}).get(snowflake):
            return Person(ids.qualified(snowflake), f"@{role['name'].lstrip('@')}")
        user = self._get("users", snowflake)
        return Person(ids.qualified(snowflake), user.get("global_name") or user["username"])
