"""The templates that the bot needs, written out in each language for Meta's review."""

from collections.abc import AsyncIterator, Collection
from typing import Any, NamedTuple

from bot.adapters.base import SetupError
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.graph import Fault, Graph, string
from bot.adapters.whatsapp.templates.approved import POST_TEMPLATE
from scheduler.i18n import Reader, _, catalogues, pgettext

_CODES = {"en": "en_US", "pt": "pt_BR"}  # Meta has these two languages only with a country.
_PLACEHOLDER = "{{1}}"


class TemplateStatus(NamedTuple):
    name: str
    language: str
    status: str
    category: str = ""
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
        present = sorted(map(_read_row, await graph.templates()))
        for row in present:
            yield row
        business = await graph.about_number("verified_name") or "WhatsApp"
        for name, code in _find_missing(config, languages, present):
            yield (
                await _submit(graph, name, code, business)
                if submit
                else TemplateStatus(name, code, "MISSING")
            )
    except Fault as fault:
        advice = " Check whatsapp.account_id." if fault.is_final else ""
        raise SetupError(f"{fault.explanation}.{advice}") from None
    finally:
        await graph.close()


def _read_row(data: dict[str, Any]) -> TemplateStatus:
    return TemplateStatus(
        string(data, "name"),
        string(data, "language"),
        string(data, "status"),
        string(data, "category"),
    )


def _find_missing(
    config: WhatsAppConfig, languages: Collection[str], present: list[TemplateStatus]
) -> list[tuple[str, str]]:
    """The configured code must exist exactly. For another language, any country's will do."""
    exact = {(each.name, each.language) for each in present}
    without_region = {(name, code.partition("_")[0]) for name, code in exact}
    others = sorted({*languages} - {config.template_language.partition("_")[0]})
    missing = []
    for name in (config.reopen_template, POST_TEMPLATE):
        if (name, config.template_language) not in exact:
            missing.append((name, config.template_language))
        missing += [
            (name, _CODES.get(each, each)) for each in others if (name, each) not in without_region
        ]
    return missing


async def _submit(graph: Graph, name: str, code: str, business: str) -> TemplateStatus:
    language = code.partition("_")[0]
    if language != "en" and not catalogues.exists(language):
        return TemplateStatus(
            name, code, "MISSING", "Postdate has no text in this language.", is_fault=True
        )
    try:
        return TemplateStatus(
            name, code, *await graph.submit_template(_write(name, code, business))
        )
    except Fault as fault:
        return TemplateStatus(name, code, "REFUSED", fault.explanation, is_fault=True)


def _write(name: str, code: str, business: str) -> dict[str, Any]:
    """It names the business, because Meta classes a vague template as marketing."""
    reader = Reader.of(code.partition("_")[0])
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
