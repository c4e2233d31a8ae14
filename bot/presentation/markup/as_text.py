"""Embeds and polls as text, for platforms that cannot show them."""

from typing import Any

from bot.presentation import layouts
from bot.presentation.markup.reading import to_spans
from scheduler.content import Poll
from scheduler.text import Text

EMBED_DIALECT = "discord"  # The webhook JSON format defines an embed's texts as this markdown.


def embed_text(embed: dict[str, Any]) -> Text:
    """An embed may come from anyone's JSON, so whatever has the wrong type is left out."""
    if layouts.is_layout(embed):
        return Text.join("\n", filter(None, map(_component_text, layouts.walk(embed))))
    title, url = _marked(embed, "title").styled("bold"), _string(embed, "url")
    lines = [
        Text(_string(embed.get("author"), "name")),
        title.styled("link", url) if title and url else title or Text(url),
        _marked(embed, "description"),
    ]
    fields = embed.get("fields")
    for field in fields if isinstance(fields, list | tuple) else ():
        pair = (_marked(field, "name").styled("bold"), _marked(field, "value"))
        lines.append(Text.join(": ", filter(None, pair)))
    lines += [Text(_string(embed.get(key), "url")) for key in ("image", "thumbnail")]
    lines.append(Text(_string(embed.get("footer"), "text")).styled("italic"))
    return Text.join("\n", filter(None, lines))


def poll_text(poll: Poll) -> Text:
    answers = (f"{number}. {answer}" for number, answer in enumerate(poll.answers, 1))
    rest = filter(None, [poll.description, *answers])
    return Text.join("\n", [Text(poll.question).styled("bold"), *rest])


def _component_text(component: layouts.Component) -> Text:
    if url := _string(component, "url"):
        return Text(_string(component, "label") or url).styled("link", url)
    addresses = (each["url"] for each in layouts.media_of(component))
    links = "\n".join(each for each in addresses if each.startswith("http"))
    return _marked(component, "content") or Text(links)


def _string(holder: object, key: str) -> str:
    value = holder.get(key) if isinstance(holder, dict) else None
    return value.strip() if isinstance(value, str) else ""


def _marked(holder: object, key: str) -> Text:
    return to_spans(Text.written_in(EMBED_DIALECT, _string(holder, key)))
