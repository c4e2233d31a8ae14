"""The Bot API methods that the bot uses, apart from getUpdates."""

import re
from functools import partial

from tests.fakes.telegram.chats import FILE_KINDS, GENERAL_TOPIC, poll
from tests.fakes.telegram.rules import Refused, check_keyboard, check_text

_PERMISSIONS = {
    "text": "can_send_messages",
    "poll": "can_send_polls",
    "sticker": "can_send_other_messages",
    "animation": "can_send_other_messages",
    "voice": "can_send_voice_notes",
}
_BARRED_AS = {"text": "text messages", "audio": "music", "voice": "voice notes"}
_GIFTS = ("unlimited_gifts", "limited_gifts", "unique_gifts", "premium_subscription")


class Methods:
    """Each takes the request's parameters. An upload is a (file name, bytes) pair."""

    def __init__(self, telegram):
        self._telegram = telegram
        for kind in FILE_KINDS:
            setattr(self, "send" + kind.title().replace("_", ""), partial(self._send_file, kind))

    def getMe(self, params):
        reads_all = not self._telegram.privacy_mode
        return self._telegram.bot.json() | {"can_read_all_group_messages": reads_all}

    def deleteWebhook(self, params):
        self._telegram.webhook = False
        return True

    def setMyCommands(self, params):
        menu = {each["command"]: each["description"] for each in params["commands"]}
        for name, description in menu.items():
            if not re.fullmatch("[a-z0-9_]{1,32}", name) or not 0 < len(description) <= 256:
                raise Refused("BOT_COMMAND_INVALID")
        if len(menu) > 100:
            raise Refused("BOT_COMMANDS_TOO_MUCH")
        self._telegram.menus[self._scope(params)] = menu
        return True

    def deleteMyCommands(self, params):
        self._telegram.menus.pop(self._scope(params), None)
        return True

    def _scope(self, params):
        scope, language = params.get("scope", {"type": "default"}), params.get("language_code", "")
        if not re.fullmatch("([a-z]{2})?", language):
            raise Refused("invalid language code specified")
        if "chat_id" in scope and self._chat(scope).type == "channel":
            raise Refused("can't change commands in channel chats")
        ids = (int(scope[name]) for name in ("chat_id", "user_id") if name in scope)
        return scope["type"], *ids, language

    def getChat(self, params):
        chat = self._chat(params, reading=True)
        gifts = dict.fromkeys((*_GIFTS, "gifts_from_channels"), False)
        data = {"accent_color_id": 0, "max_reaction_count": 1, "accepted_gift_types": gifts}
        return chat.json() | data | {"permissions": dict.fromkeys(chat.barred, False)}

    def getChatMember(self, params):
        chat, user = self._chat(params), self._telegram.users.get(params["user_id"])
        if user is None:
            raise Refused("PARTICIPANT_ID_INVALID")
        is_listed = user.is_bot or chat.members.get(user) in ("creator", "administrator")
        if chat.hides_members and chat.bot_status != "administrator" and not is_listed:
            raise Refused("CHAT_ADMIN_REQUIRED")
        return chat.member_json(user)

    def getChatAdministrators(self, params):
        chat, ranks = self._chat(params), ("creator", "administrator")
        return [chat.member_json(user) for user, status in chat.members.items() if status in ranks]

    def getFile(self, params):
        file = self._stored(params["file_id"])
        folder = self._telegram.local_folder
        if (file.size or len(file.data)) > 20 * 2**20 and not folder:
            raise Refused("file is too big")
        path = f"{folder}/{file.id}" if folder else f"files/{file.id}"
        return {"file_id": file.id, "file_unique_id": file.id, "file_path": path}

    def sendMessage(self, params):
        text, entities = params["text"], params.get("entities", [])
        if not text.strip():
            raise Refused("message text is empty")
        check_text(text, entities, 4096, "message")
        extra = {name: params[name] for name in ("link_preview_options",) if name in params}
        return self._post(params, ["text"], [{"text": text, "entities": entities, "extra": extra}])[
            0
        ]

    def sendChatAction(self, params):
        self._chat(params)
        return True

    def sendPoll(self, params):
        answers = [each["text"] for each in params["options"]]
        if not 0 < len(params["question"]) <= 300 or not 0 < len(answers) <= 12:
            raise Refused("poll question or options are invalid")
        if not all(0 < len(each) <= 100 for each in answers):
            raise Refused("poll options length must not exceed 100")
        if self._chat(params).type == "channel" and not params.get("is_anonymous", True):
            raise Refused("non-anonymous polls can't be sent to channel chats")
        is_restricted = params.get("members_only") or params.get("country_codes")
        if is_restricted and self._chat(params).type != "channel":
            raise Refused("poll voters can be restricted only in channel chats")
        names = (
            *("is_anonymous", "type", "allows_multiple_answers", "correct_option_ids"),
            *("allows_revoting", "members_only", "country_codes", "description"),
            *("explanation", "open_period"),
        )
        fields = {name: params[name] for name in names if name in params}
        made = poll(params["question"], *answers, **fields)
        return self._post(params, ["poll"], [{"poll": made}])[0]

    def sendMediaGroup(self, params):
        kinds = [each["type"] for each in params["media"]]
        if not 2 <= len(kinds) <= 10:
            raise Refused("an album takes 2 to 10 items")
        if len(set(kinds)) > 1 and set(kinds) != {"photo", "video"}:
            raise Refused("documents and audio can't be mixed with other media types")
        if len({bool(each.get("show_caption_above_media")) for each in params["media"]}) > 1:
            raise Refused("parameter show_caption_above_media must be the same for all messages")
        album, items = str(self._telegram.next_id()), []
        for each in params["media"]:
            source = params["uploads"].get(each["media"].removeprefix("attach://"), each["media"])
            items.append(self._media(each["type"], source, each) | {"album": album})
        return self._post(params, kinds, items)

    def editMessageText(self, params):
        if not params.get("text"):
            raise Refused("message text is empty")
        chat, message = self._editable(params)
        if message.file or message.poll:
            raise Refused("there is no text in the message to edit")
        if len(params["text"]) > 4096:  # Only a failed send has this code put into words.
            raise Refused("MESSAGE_TOO_LONG")
        entities = params.get("entities", [])
        return self._edit(chat, message, params, params["text"], entities, "link_preview_options")

    def editMessageCaption(self, params):
        chat, message = self._editable(params)
        caption, entities = params.get("caption", ""), params.get("caption_entities", [])
        if not message.file:
            raise Refused("there is no caption in the message to edit")
        if len(caption) > 1024:
            raise Refused("MEDIA_CAPTION_TOO_LONG")
        return self._edit(chat, message, params, caption, entities, "show_caption_above_media")

    def _editable(self, params):
        """As `can_edit_message` in TDLib's MessagesManager.cpp decides it for a bot."""
        chat = self._chat(params)
        if not (message := chat.find(params["message_id"])):
            raise Refused("message to edit not found")
        allowed = message.sender is self._telegram.bot
        if chat.type == "channel":
            allowed = chat.bot_may("edit_messages") or (allowed and chat.bot_may("post_messages"))
        is_fixed = message.file and message.file.kind in ("sticker", "video_note")
        if not allowed or is_fixed or (message.markup and "inline_keyboard" not in message.markup):
            raise Refused("message can't be edited")
        return chat, message

    def _edit(self, chat, message, params, text, entities, layout):
        """Buttons and layout that an edit does not name are removed."""
        markup = params.get("reply_markup", {})
        check_text(text, entities, 4096, "message")
        check_keyboard(markup)
        extra = {name: value for name, value in message.extra.items() if name != layout}
        new = text, entities, markup, extra | ({layout: params[layout]} if layout in params else {})
        if new == (message.text, message.entities, message.markup, message.extra):
            raise Refused(
                "message is not modified: specified new message content and reply markup are "
                "exactly the same as a current content and reply markup of the message"
            )
        self._telegram.count(chat)
        message.text, message.entities, message.markup, message.extra = new
        return message.json()

    def answerCallbackQuery(self, params):
        user, at = self._telegram.queries.pop(str(params["callback_query_id"]), (None, 0))
        if user is None or self._telegram.now() - at > 15:
            raise Refused("query is too old and response timeout expired or query ID is invalid")
        if text := params.get("text"):
            check_text(text, [], 200, "message")
            user.alerts.append(text)
        return True

    def pinChatMessage(self, params):
        chat, message = self._pinnable(params, "pin")
        if message not in chat.pinned:
            chat.pinned.append(message)
        return True

    def unpinChatMessage(self, params):
        chat, message = self._pinnable(params, "unpin")
        chat.pinned[:] = [each for each in chat.pinned if each is not message]
        return True

    def deleteMessages(self, params):
        chat = self._chat(params)
        if not 0 < len(params["message_ids"]) <= 100:
            raise Refused("too many message identifiers specified")
        doomed = list(filter(None, map(chat.find, params["message_ids"])))
        may_delete_any = chat.type == "private" or chat.bot_may("delete_messages")
        for each in doomed:
            allowed = may_delete_any or each.sender is self._telegram.bot
            if not allowed or self._telegram.now() - each.at >= 48 * 3600:
                raise Refused("message can't be deleted")
        for shown in (chat.messages, chat.pinned):
            shown[:] = [each for each in shown if each not in doomed]
        return True

    def _chat(self, params, reading=False):
        chats, name = self._telegram.chats, params["chat_id"]
        name = int(name) if str(name).lstrip("-").isdecimal() else name
        chat = chats.get(name) or next(
            (c for c in chats.values() if f"@{c.username}" == name), None
        )
        if chat is None or (chat.bot_status == "left" and chat.type == "private"):
            raise Refused("chat not found")
        if chat.bot_status == "left":
            raise Refused(f"bot is not a member of the {chat.type} chat", 403)
        if chat.moved_to and not reading:  # An upgraded group can still be read by its old id.
            description = "group chat was upgraded to a supergroup chat"
            raise Refused(description, migrate_to_chat_id=chat.moved_to.id)
        if chat.bot_status == "kicked" and chat.type == "private":
            raise Refused("bot was blocked by the user", 403)
        if chat.bot_status == "kicked":
            raise Refused(f"bot was kicked from the {chat.type} chat", 403)
        return chat

    def _pinnable(self, params, verb):
        chat = self._chat(params)
        right = "edit_messages" if chat.type == "channel" else "pin_messages"
        if chat.type != "private" and not chat.bot_may(right):
            raise Refused("not enough rights to manage pinned messages in the chat")
        if not (message := chat.find(params["message_id"])):
            raise Refused(f"message to {verb} not found")
        return chat, message

    def _stored(self, file_id):
        if file_id not in self._telegram.files:
            raise Refused("wrong file identifier/HTTP URL specified")
        return self._telegram.files[file_id]

    def _media(self, kind, source, fields):
        text, entities = fields.get("caption", ""), fields.get("caption_entities", [])
        check_text(text, entities, 1024, "message caption")
        if isinstance(source, str):
            file = self._stored(source)
            if file.kind != kind:
                raise Refused(f"can't use file of type {file.kind} as {kind}")
        elif not source[1]:
            raise Refused("file must be non-empty")
        elif kind == "photo" and source[0].endswith(".svg"):
            raise Refused("IMAGE_PROCESS_FAILED")
        else:
            file = self._telegram.file(kind, source[1], source[0])
        extra = {"has_media_spoiler": True} if fields.get("has_spoiler") else {}
        if fields.get("show_caption_above_media"):
            extra["show_caption_above_media"] = True
        return {"text": text, "entities": entities, "file": file, "extra": extra}

    def _send_file(self, kind, params):
        return self._post(params, [kind], [self._media(kind, params[kind], params)])[0]

    def _post(self, params, kinds, items):
        chat, topic = self._chat(params), params.get("message_thread_id")
        if chat.type == "channel" and not chat.bot_may("post_messages"):
            raise Refused("need administrator rights in the channel chat")
        for kind in kinds if chat.bot_status == "member" else ():
            if _PERMISSIONS.get(kind, f"can_send_{kind}s") in chat.barred:
                what = _BARRED_AS.get(kind, kind.replace("_", " ") + "s")
                raise Refused(f"not enough rights to send {what} to the chat")
        if topic and topic not in chat.topics:
            raise Refused("message thread not found")
        if (topic or GENERAL_TOPIC) in chat.closed_topics and not chat.bot_may("manage_topics"):
            raise Refused("TOPIC_CLOSED")
        markup, quoting = params.get("reply_markup", {}), params.get("reply_parameters")
        check_keyboard(markup)
        if "request_chat" in str(markup.get("keyboard")) and chat.type != "private":
            raise Refused("chats can be requested in private chats only")
        reply_to = quoting and chat.find(quoting["message_id"])
        if quoting and not reply_to and not quoting.get("allow_sending_without_reply"):
            raise Refused("message to be replied not found")
        self._telegram.count(chat)
        shared = {"topic": topic, "markup": markup, "reply_to": reply_to, "params": params}
        return [chat.append(self._telegram.bot, **shared, **each).json() for each in items]
