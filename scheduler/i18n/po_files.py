"""A `.po` file's text in the binary form that `gettext` reads.

Babel can do this too, but it stops the event loop several times as long, and keeps some megabytes.
"""

import json
import re
import struct
from itertools import accumulate

_MAGIC, _HEADER = 0x950412DE, 28
_FUZZY = re.compile(r"^#,.*\bfuzzy\b", re.MULTILINE)
# A keyword and its string, which may go on over several lines.
_FIELD = re.compile(r'^(msg\w+)(?:\[\d+\])? +(".*"(?:\n".*")*)', re.MULTILINE)
_unquote = json.JSONDecoder(strict=False).decode  # JSON has the same escapes.


def compile_po(source: str) -> bytes:
    """Entries are set apart by blank lines, as every tool writes them.

    One that is fuzzy or not fully translated is left out, and so stays English.
    """
    messages, translations = [], []
    for entry in source.split("\n\n"):
        fields: dict[str, list[str]] = {}
        for keyword, quoted in _FIELD.findall(entry):
            fields.setdefault(keyword, []).append(_unquote(quoted.replace('"\n"', "")))
        if "msgid" not in fields or not all(fields.get("msgstr", [""])):
            continue
        message = "\0".join(fields["msgid"] + fields.get("msgid_plural", []))
        if message and _FUZZY.search(entry):  # The header, whose message is empty, always counts.
            continue
        messages.append("\4".join([*fields.get("msgctxt", ()), message]).encode())
        translations.append("\0".join(fields["msgstr"]).encode())
    return _pack([*messages, *translations])


def _pack(strings: list[bytes]) -> bytes:
    """A header, the length and offset of each string, and the strings."""
    count = len(strings) // 2
    offsets = accumulate((len(each) + 1 for each in strings), initial=_HEADER + 16 * count)
    header = struct.pack("<7I", _MAGIC, 0, count, _HEADER, _HEADER + 8 * count, 0, 0)
    table = (struct.pack("<2I", len(s), at) for s, at in zip(strings, offsets, strict=False))
    return b"".join([header, *table, b"\0".join(strings), b"\0\0"])
