"""Discord's markdown."""

import re
from types import MappingProxyType

from bot.content.dialect import URL, Dialect
from bot.content.markup import covered
from scheduler.i18n import pgettext
from scheduler.text import Span, Text

_TAG = r"<(?:@[!&]?|#|a?:\w+:|/[\w -]{1,98}:)\d+>"  # a user, role, channel, emoji or command
_STAND_INS = {
    "<@&": pgettext("in place of a name", "a role"),
    "<@": pgettext("in place of a name", "someone"),
    "<#": pgettext("in place of a name", "a channel"),
}
# The last character of each match needs a backslash.
_SPECIAL = re.compile(
    r"[\\*_~|`]|<(?=[@#:/]|(?:t|a|id):|https?:)|\](?=\()"
    r"|^ *+(?:>|#(?=#{0,2} )|-(?=#? )|\d++\.(?= ))",
    re.MULTILINE,
)


class _Markdown(Dialect):
    platform = "discord"
    atoms = re.compile(
        r"\\(?P<escaped>[^\w\s]|_)"
        r"|```(?:(?P<language>[\w+#.-]+)\n|\n)?(?P<pre>.+?)\n?```"
        r"|`` ?(?P<ticked>.+?) ?``(?!`)|`(?P<code>[^`]+)`"
        r"|(?<=\])\(<?(?P<target>https?://(?:[^\s()<>]++|\([^\s()<]*+\))++)>?\)"
        r"|<(?P<quiet>https?://[^\s<>]+)>"
        r"|<t:(?P<time>\d{1,11})(?::[a-zA-Z])?>"
        r"|<a?(?P<emoji>:\w+:)\d+>"
        rf"|(?P<tag>{_TAG})"
        rf"|(?P<url>{URL})",
        re.DOTALL,
    )
    styles = (
        ("quote", re.compile(r"(?ms)^>>> (.+)")),
        ("quote", re.compile(r"(?m)^> (.*\n?)")),
        ("bold", re.compile(r"(?m)^#{1,3} +(.+)")),
        ("italic", re.compile(r"(?m)^-# +(.+)")),
        ("bold", re.compile(r"(?s)\*\*(.+?)\*\*(?!\*)")),
        ("underline", re.compile(r"(?s)__(.+?)__(?!_)")),
        ("strike", re.compile(r"(?s)~~(.+?)~~")),
        ("spoiler", re.compile(r"(?s)\|\|(.+?)\|\|")),
        ("italic", re.compile(r"\*(?!\s)([^*]+)(?<!\s)\*")),
        ("italic", re.compile(r"(?<!\w)_([^_]+)_(?!\w)")),
    )
    marks = MappingProxyType(
        {"bold": "**", "italic": "*", "underline": "__", "strike": "~~", "spoiler": "||"}
    )
    escape = "\\"
    styles_cross_lines = True
    styles_split_words = True

    def find_special(self, text: Text) -> set[int]:
        labels = covered(span for span in text.spans if span.kind == "link")
        brackets = {at for at in labels if text.plain[at] in "[]"}
        return brackets | {match.end() - 1 for match in _SPECIAL.finditer(text.plain)}

    def fence(self, span: Span, code: str) -> tuple[str, str]:
        if span.kind == "code" and "``" not in code:
            return "`` ", " ``"
        return "```" + re.sub(r"[^\w+#.-]", "", span.value) + "\n", "\n```"

    def link(self, url: str) -> tuple[str, str]:
        if not re.match(URL, url):
            return super().link(url)
        return "[", "](" + url.replace("(", "%28").replace(")", "%29") + ")"

    def tag(self, span: Span) -> str:
        if span.kind == "time" and span.value.isdecimal():
            return f"<t:{span.value}:f>"
        if span.kind == "mention" and (user := re.fullmatch(r"discord:(\d+)", span.value)):
            return f"<@{user[1]}>"
        if span.kind == "native" and (tag := re.fullmatch(f"discord:({_TAG})", span.value)):
            return tag[1]
        return ""

    def stand_in(self, tag: str) -> str:
        if tag.startswith("</"):
            return tag[1:].rpartition(":")[0]
        return next((word for start, word in _STAND_INS.items() if tag.startswith(start)), "")


DIALECT = _Markdown()
