"""The account's templates: submitting ours, looking them up, and making one a message."""

import asyncio
from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from bot.adapters.base import SetupError
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.graph import MARKETING_REFUSED, Fault, Graph, classify_error
from bot.adapters.whatsapp.opt_out import read_wish
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.templates.definitions import (
    Definition,
    build_components,
    carries_text,
    check_against,
    check_form,
    insert_text,
    read_definition,
    refuse,
    warn_of_marketing,
)
from bot.commands.editing.options import read_approved_template
from scheduler.clock import Clock
from scheduler.content import ApprovedTemplate, Post
from scheduler.i18n import Reader, _, catalogues, pgettext
from scheduler.posts.render import render
from scheduler.schedule import Schedule
from scheduler.text import Text
from storage.whatsapp.chats import ChatState

FRESH = timedelta(minutes=1)  # An import or a list asks for one template many times in a row.
POST_TEMPLATE = "scheduled_post"  # The one that `postdate whatsapp templates` submits for posts.
FETCH = "post:"  # This and a send's token are the payload of a button that fetches its post.
_CODES = {"en": "en_US", "pt": "pt_BR"}  # Meta has these two languages only with a country.
_PLACEHOLDER = "{{1}}"


@dataclass(frozen=True, slots=True)
class StandIn:
    """A template that goes in place of a post. Without one it is the prompt, and greets `name`."""

    template: ApprovedTemplate
    post: Post | None
    language: str = ""  # It goes in this language if it names none and is approved in this one.
    name: str = ""


def render_default(
    default: ApprovedTemplate, schedule: Schedule, *occurrence: Any
) -> ApprovedTemplate:
    """It has the same variables as a schedule's own. `occurrence` is passed to `render`."""
    options = replace(schedule.message.options, approved_template=default)
    schedule = replace(schedule, message=replace(schedule.message, options=options))
    return render(schedule, *occurrence).approved_template or default


def with_text(template: ApprovedTemplate) -> ApprovedTemplate:
    """A default template that is given no values takes the post's text as its only one."""
    return template if template.header or template.body else replace(template, body=("{text}",))


class ApprovedTemplates:
    """Definitions are known only where `account_id` is configured."""

    def __init__(self, graph: Graph, clock: Clock, config: WhatsAppConfig) -> None:
        self._graph = graph
        self._clock = clock
        self._config = config
        self._known: dict[str, tuple[dict[str, Definition], datetime]] = {}
        self._asking = asyncio.Lock()
        named = Text(config.default_template)
        self.default = with_text(read_approved_template(named)) if named.plain else None

    async def default_for(
        self, tx: Records, schedule: Schedule, chat: str
    ) -> ApprovedTemplate | None:
        """For a post without a template: that of the chat's list, or the configured one."""
        homes = [each.room for each in schedule.addresses]
        return await tx.lists.template_for(homes, chat) or self.default

    async def build_message(
        self, what: StandIn, token: str, chat: ChatState
    ) -> tuple[dict[str, Any], bool]:
        """The message, and whether it shows only some of a post whose text it carries."""
        template = what.template
        try:
            languages = await self._languages(template.name)
        except Fault as fault:
            if not (fault.is_final or fault.needs_admin):
                raise
            languages = {}  # A token may send without the right to read templates.
        language = template.language or self._choose_language(languages, what.language)
        definition, is_partial = languages.get(language), False
        if definition and definition.is_marketing and chat.opted_out:
            raise classify_error(MARKETING_REFUSED)
        if what.post is None:
            # The greeting stands inside the template, so it is in the template's language.
            reader = Reader.of(_language_of(language))
            name = what.name or reader.plain(pgettext("in place of a name", "there"))
            template = replace(template, body=(name,))
        else:
            has_files = carries_text(template) and bool(what.post.content.attachments)
            template, is_cut = insert_text(template, what.post, definition)
            is_partial = is_cut or has_files
            if definition and (is_partial or template.name == POST_TEMPLATE):
                template = _with_fetch_button(template, definition, token)
        filled = {
            "name": template.name,
            "language": {"code": language, "policy": "deterministic"},
            "components": build_components(template, definition),
        }
        return {"type": "template", "template": filled}, is_partial

    async def review(self, template: ApprovedTemplate) -> list[str]:
        """Refuse what WhatsApp would refuse. Returns a remark if it is marketing or unchecked."""
        check_form(template)
        try:
            definition = await self.check(template)
        except Fault as fault:
            name, reason = template.name, fault.reason
            return [_("I could not check the template {name}: {reason}.", name=name, reason=reason)]
        return [warn_of_marketing(template.name)] if definition and definition.is_marketing else []

    async def find(self, template: ApprovedTemplate, wanted: str = "") -> Definition | None:
        """Its definition, if that can be read. `wanted` is the language of the post."""
        try:
            languages = await self._languages(template.name)
        except Fault:
            return None
        return languages.get(template.language or self._choose_language(languages, wanted))

    def forget(self) -> None:
        self._known = {}

    async def check(self, template: ApprovedTemplate) -> Definition | None:
        """Refuse what does not fit the approved template. Raises `Fault` if that cannot be read."""
        if not self._config.account_id:
            return None
        name, language = template.name, template.language or self._config.template_language
        languages = await self._languages(name)
        if not languages:
            raise refuse(_("The WhatsApp account has no template {name}.", name=name))
        if language not in languages:
            cause = _(
                "The template {name} exists in {languages}, not in {language}.",
                name=name,
                languages=", ".join(sorted(languages)),
                language=language,
            )
            raise refuse(cause)
        check_against(template, languages[language])
        return languages[language]

    def _choose_language(self, languages: dict[str, Definition], wanted: str) -> str:
        configured = self._config.template_language
        approved = (code for code in sorted(languages) if languages[code].status == "APPROVED")
        return next((c for c in (configured, *approved) if _language_of(c) == wanted), configured)

    async def _languages(self, name: str) -> dict[str, Definition]:
        if not self._config.account_id:
            return {}
        async with self._asking:
            now = self._clock.now()
            self._known = {key: each for key, each in self._known.items() if each[1] > now - FRESH}
            if name not in self._known:
                found = map(read_definition, await self._graph.templates(name))
                self._known[name] = {each.language: each for each in found}, now
            return self._known[name][0]


def _with_fetch_button(
    template: ApprovedTemplate, definition: Definition, token: str
) -> ApprovedTemplate:
    """The first quick reply that has no payload and is no opt-out will fetch the whole post."""
    values = [*template.buttons, *[""] * (len(definition.buttons) - len(template.buttons))]
    for index, (kind, _needs_value, label) in enumerate(definition.buttons):
        if kind == "quick_reply" and not values[index] and not read_wish(label):
            values[index] = FETCH + token
            break
    return replace(template, buttons=tuple(values))


class TemplateStatus(NamedTuple):
    name: str
    language: str
    status: str
    category: str = ""
    rejection: str = ""
    is_fault: bool = False


async def synchronise(
    config: WhatsAppConfig, languages: Collection[str], *, submit: bool
) -> AsyncIterator[TemplateStatus]:
    """Yields the account's templates, and then what became of each one that it lacks."""
    if not config.account_id:
        raise SetupError("This needs whatsapp.access_token and whatsapp.account_id.")
    graph = Graph(config)
    await graph.open()
    try:
        found = list(map(read_definition, await graph.templates()))
        for row in sorted((t.name, t.language, t.status, t.category, t.rejection) for t in found):
            yield TemplateStatus(*row)
        business = await graph.about_number("verified_name") or "WhatsApp"
        # The configured code must exist exactly. For another language, any country's will do.
        own = config.template_language
        for name in (config.reopen_template, POST_TEMPLATE):
            codes = {each.language for each in found if each.name == name}
            others = sorted({*languages} - set(map(_language_of, {own, *codes})))
            for code in (*({own} - codes), *(_CODES.get(each, each) for each in others)):
                missing = TemplateStatus(name, code, "MISSING")
                yield await _submit(graph, missing, business) if submit else missing
    except Fault as fault:
        advice = " Check whatsapp.account_id." if fault.is_final else ""
        raise SetupError(f"{fault.explanation}.{advice}") from None
    finally:
        await graph.close()


async def _submit(graph: Graph, row: TemplateStatus, business: str) -> TemplateStatus:
    if (language := _language_of(row.language)) != "en" and not catalogues.exists(language):
        return row._replace(category="Postdate has no text in this language.", is_fault=True)
    try:
        status, category = await graph.submit_template(_write(row.name, row.language, business))
    except Fault as fault:
        return row._replace(status="REFUSED", category=fault.explanation, is_fault=True)
    return row._replace(status=status, category=category)


def _language_of(code: str) -> str:
    return code.partition("_")[0]


def _write(name: str, code: str, business: str) -> dict[str, Any]:
    """It names the business, so that its readers know who is writing."""
    reader = Reader.of(_language_of(code))
    if name == POST_TEMPLATE:
        # Translators: a WhatsApp template. It must neither begin nor end with {text}. STOP is a
        # keyword, and stays as it is.
        body = _(
            "Here is the update that you signed up for from {business}:\n\n{text}\n\nTap below "
            "for the whole post, or send STOP to get no more.",
            business=business,
            text=_PLACEHOLDER,
        )
        sample = reader.plain(_("The meeting on Friday starts at 18:00."))
    else:
        # Translators: a WhatsApp template. It must neither begin nor end with {name}. STOP is a
        # keyword, and stays as it is.
        body = _(
            "Hi {name}, a scheduled message that you signed up for from {business} is ready. Reply "
            "or tap below to receive it, or send STOP to get no more.",
            business=business,
            name=_PLACEHOLDER,
        )
        sample = "Ada"
    label = reader.plain(pgettext("a button of at most 25 characters, for a post", "Show it"))
    return {
        "name": name,
        "language": code,
        "category": "UTILITY",
        "components": [
            {"type": "BODY", "text": reader.plain(body), "example": {"body_text": [[sample]]}},
            {"type": "BUTTONS", "buttons": [{"type": "QUICK_REPLY", "text": label}]},
        ],
    }
