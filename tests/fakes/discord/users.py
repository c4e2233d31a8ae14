"""People, and what they do in Discord's app."""

SUBCOMMAND, PLAIN, INTEGER, BOOLEAN = 1, 3, 4, 5  # types of option
COMMAND, PRESS, COMPLETION, SUBMISSION = 2, 3, 4, 5  # types of interaction
CHANNEL_SELECT = 8  # a type of component
# Options that have no place in a line.
NEVER_TYPED = ("webhook", "tag", "title", "target", "from", "duration", "repeat")


class Answer:
    """All that one interaction has shown its user so far."""

    def __init__(self, fake, user, channel, kind, pressed=None):
        self.id = fake.snowflake()
        self.token = f"token-{self.id}"
        self.user, self.channel, self.kind, self.pressed = user, channel, kind, pressed
        self.at = fake.now()
        self.expired = False  # the first response came too late
        self.payload = None  # as the gateway brought it
        self.responded = self.deferred = False
        self.original = pressed  # the message that edits reach
        self.messages = []
        self.form = None  # the modal's JSON
        self.choices = None

    @property
    def shown(self):
        return bool(self.messages or self.form or self.choices is not None)

    @property
    def text(self):
        return "\n".join(each.text for each in self.messages)

    @property
    def labels(self):
        return [button["label"] for each in self.messages for button in each.buttons]

    @property
    def fields(self):
        """A form's fields by name, with what each is filled in with."""
        return {each["custom_id"]: _filled_in(each) for each in self.inputs}

    @property
    def inputs(self):
        return [each["component"] for each in self.form["components"] if "component" in each]

    @property
    def prompt(self):
        """The text above a form's fields."""
        return "\n".join(each["content"] for each in self.form["components"] if "content" in each)

    def __repr__(self):
        return f"<Answer {self.text!r} {self.labels} {self.form and self.fields}>"


class User:
    def __init__(self, fake, name, bot=False):
        self.fake, self.id, self.name, self.bot = fake, fake.snowflake(), name, bot
        self.room = f"discord:{self.id}"  # also their id in Postdate
        self.mention = f"<@{self.id}>"
        self.takes_dms = True
        self.dm_refusal = 50007  # Users also report 50278, where a server's DMs are closed.
        self.locale = "en-US"

    @property
    def dm(self):
        """Their private channel with the bot."""
        return self.fake.private_channel(self)

    def json(self):
        names = {"username": self.name.lower(), "global_name": self.name, "discriminator": "0"}
        return {"id": self.id, "avatar": None, "bot": self.bot, **names}

    def write(self, channel, text="", files=(), **body):
        """An ordinary message, which the bot does not hear of. `files` are (name, bytes)."""
        return self.fake.post(channel, self, {"content": text, **body}, files)

    async def slash(self, channel, command, /, **options):
        """`command` may be "roles grant". A value may be a user, role, channel or (name, bytes)."""
        return await self._act(channel, COMMAND, await self._command(command, options))

    async def complete(self, channel, command, option, typed, /, **options):
        """The choices for a half-typed option, as {label: value}."""
        data = await self._command(command, {**options, option: typed}, focused=option)
        answer = await self._act(channel, COMPLETION, data)
        return {each["name"]: each["value"] for each in answer.choices}

    async def say(self, channel, line, **more):
        """A command as it is typed on other platforms, with its words dealt to the options.

        Part a time from what follows it with " | ". Files and pickers go in `more`.
        """
        name, _, rest = line.removeprefix("/").partition(" ")
        specification = await self._registered(name)
        first, _, others = rest.partition(" ")
        for each in specification["options"]:
            if each["type"] == SUBCOMMAND and each["name"] == (first or "list"):
                name, specification, rest = f"{name} {each['name']}", each, others
        return await self.slash(channel, name, **_dealt(rest, specification["options"]), **more)

    async def menu(self, message, name="Schedule this"):
        """An entry of a message's Apps menu."""
        command = await self._registered(name)
        data = {"id": command["id"], "name": name, "type": 3, "target_id": message.id}
        data["resolved"] = {"messages": {message.id: message.json()}}
        return await self._act(message.channel, COMMAND, data)

    async def press(self, where, label):
        """`where` is an answer or a message."""
        for message in getattr(where, "messages", [where]):
            for button in message.buttons:
                if button["label"] == label:
                    data = {"component_type": 2, "custom_id": button["custom_id"]}
                    return await self._act(message.channel, PRESS, data, message)
        raise AssertionError(f"no button {label!r} in {where!r}")

    async def submit(self, answer, /, **values):
        """Send the form that `answer` opened. A field of files takes a list of (name, bytes)."""
        assert answer.form and values.keys() <= answer.fields.keys(), answer
        components, uploads, resolved = [], {}, {}
        for field in answer.inputs:
            kind, name = field["type"], field["custom_id"]
            value = values.get(name, answer.fields[name])
            assert value or not field.get("required"), f"{name} is required"
            if kind == 19:
                files = {file["id"]: file for file in (self.fake.upload(*each) for each in value)}
                given, uploads = {"values": list(files)}, uploads | files
            elif kind == CHANNEL_SELECT:
                channel = self.fake.channels.get(value, value)
                given = {"values": [self._resolve(channel, resolved)] if channel else []}
            else:
                given = {"value": value}
            components.append({"type": 18, "component": {"type": kind, "custom_id": name, **given}})
        data = {"custom_id": answer.form["custom_id"], "components": components}
        data["resolved"] = {"attachments": uploads, **resolved}
        return await self._act(answer.channel, SUBMISSION, data, answer.pressed)

    async def _registered(self, name):
        await self.fake.until(lambda: self.fake.gateway.sockets and self.fake.commands)
        found = [each for each in self.fake.commands if each["name"] == name]
        assert found, f"the bot registered no command {name!r}"
        return found[0]

    async def _command(self, command, values, focused=None):
        name, _, subcommand = command.partition(" ")
        registered = specification = await self._registered(name)
        if subcommand:
            [specification] = [each for each in registered["options"] if each["name"] == subcommand]
        known = {each["name"]: each for each in specification["options"]}
        required = {key for key, each in known.items() if each.get("required")}
        assert values.keys() <= known.keys(), f"/{command} takes {list(known)}"
        assert focused or required <= values.keys(), f"/{command} requires {required}"
        assert not focused or known[focused]["autocomplete"], f"{focused} is not completed"
        options, resolved = [], {}
        for key, value in values.items():
            choices = [each["value"] for each in known[key].get("choices") or []]
            assert not choices or value in choices, f"{key} is one of {choices}"
            if not isinstance(value, str | int):
                value = self._resolve(value, resolved)
            options.append({"name": key, "type": known[key]["type"], "value": value})
            if key == focused:
                options[-1]["focused"] = True
        if subcommand:
            options = [{"name": subcommand, "type": SUBCOMMAND, "options": options}]
        data = {"id": registered["id"], "name": name, "type": 1}
        return data | {"options": options, "resolved": resolved}

    def _resolve(self, thing, resolved):
        if isinstance(thing, tuple):
            group, found = "attachments", self.fake.upload(*thing)
        else:
            group, found = f"{type(thing).__name__.lower()}s", thing.json()
        if group == "channels":
            assert thing.permissions(self).view_channel, "a hidden channel cannot be picked"
            found = {key: found.get(key) for key in ("id", "name", "type", "parent_id")}
            found["permissions"] = str(thing.permissions(self).value)
        resolved.setdefault(group, {})[found["id"]] = found
        return found["id"]

    async def _act(self, channel, kind, data, pressed=None):
        fake, server = self.fake, channel.server
        assert channel.permissions(self).view_channel, f"{self.name} cannot see {channel.name}"
        await fake.until(lambda: fake.gateway.sockets)
        for command in fake.commands:
            is_offered = (0 if server else 1) in command["contexts"]
            assert is_offered or command["id"] != data.get("id"), "it is not in the menu there"
        answer = Answer(fake, self, channel, kind, pressed)
        answer.payload = {
            "id": answer.id,
            "application_id": fake.bot.id,
            "type": kind,
            "token": answer.token,
            "version": 1,
            "locale": self.locale,
            "data": data,
            "channel_id": channel.id,
            "channel": channel.json(),
            "app_permissions": str(channel.permissions(fake.bot).value),
            "attachment_size_limit": 10 * 1024 * 1024,
        }
        if server:
            own = {"permissions": str(channel.permissions(self).value)}
            answer.payload |= {"guild_id": server.id, "member": server.member_json(self) | own}
        else:
            answer.payload["user"] = self.json()
        if pressed:
            answer.payload["message"] = pressed.json()
        fake.answers[answer.token] = answer
        await fake.gateway.announce()
        await fake.gateway.emit("INTERACTION_CREATE", answer.payload)
        await fake.until(lambda: answer.shown or answer.expired or fake.gateway.silent)
        return answer


def _filled_in(field):
    return field.get("value") or next(
        (str(each["id"]) for each in field.get("default_values", [])), ""
    )


def _dealt(rest, options):
    """A switch takes its name, a choice its word, a text one word, and the last text the rest."""
    values, open_ = {}, [each for each in options if each["type"] in (PLAIN, INTEGER, BOOLEAN)]
    barred = bool(open_) and open_[0]["name"] == "when"
    while rest and open_:
        word, _, after = rest.partition(" | " if barred else " ")
        fixed = [
            each
            for each in open_
            if word in [choice["value"] for choice in each.get("choices", [])]
            or (each["type"] == BOOLEAN and word == each["name"])
        ]
        free = [each for each in open_ if each["type"] != BOOLEAN and not each.get("choices")]
        free = [each for each in free if each["name"] not in NEVER_TYPED]
        option = (fixed or free)[0]
        if not fixed and len(free) == 1:
            word, after = rest.removeprefix("until " * (option["name"] == "until")), ""
        values[option["name"]] = {BOOLEAN: bool, INTEGER: int}.get(option["type"], str)(word)
        open_.remove(option)
        rest = after
    return values
