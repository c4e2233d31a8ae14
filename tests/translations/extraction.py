"""Finding the marked messages in the source, with their comments and their limits on length.

Babel's own extractor cannot see where a message is used, and a label's limit follows from that.
"""

import ast
import re
from functools import cache

from babel.messages.catalog import Catalog

from tests.shared import ROOT

# Each function's number of leading contexts and of messages.
MARKERS = {"_": (0, 1), "pgettext": (1, 1), "ngettext": (0, 2), "npgettext": (1, 2)}
BUTTON = 20  # WhatsApp's limit, which is the shortest.
# The most characters, by the function that is given the message and the message's position.
LIMITS = {
    ("Button", 0): BUTTON,
    ("button", 0): BUTTON,
    ("Choice", 0): BUTTON,
    ("confirm", 2): BUTTON,
    ("FormField", 1): 45,
    ("one_field", 0): 45,
    ("Form", 0): 45,
    ("CommandInfo", 2): 100,
    ("command", 2): 100,
    ("_step", 2): 100,
    ("Argument", 1): 100,
}
# What translators are told about every message of a context.
CONTEXT_COMMENTS = {
    "time phrase": "The bot must read the translation as the same time.",
    "usage": "What may follow a command. Words in small letters are typed as they are: keep them.",
}
LIMIT_COMMENT = re.compile(r"[Aa]t most (\d+) characters")
PLACEHOLDER = re.compile(r"{(\w*)}")


@cache
def template():
    """Every message, in the order of the source."""
    catalog = Catalog(project="Postdate", fuzzy=False)
    tops = "bot", "scheduler", "storage"
    for path in sorted(path for top in tops for path in (ROOT / top).rglob("*.py")):
        source = path.read_text()
        if "scheduler.i18n" in source and path.name != "sentences.py":
            _add_messages(catalog, str(path.relative_to(ROOT)), source)
    return catalog


def shown_length(text):
    """A value in a label is usually an id, a count or a time."""
    return len(PLACEHOLDER.sub("123", text))


def limit_of(message):
    limits = LIMIT_COMMENT.findall(" ".join(message.auto_comments))
    return min(map(int, limits), default=None)


def _add_messages(catalog, path, source):
    tree, lines = ast.parse(source), source.splitlines()
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    calls = [each for each in ast.walk(tree) if _name(each) in MARKERS]
    for call in sorted(calls, key=lambda each: (each.lineno, each.col_offset)):
        contexts, forms = MARKERS[_name(call)]
        arguments = call.args[: contexts + forms]
        if not all(isinstance(each, ast.Constant) for each in arguments):
            raise ValueError(f"{path}:{call.lineno}: a marked message must be a literal")
        texts = [each.value for each in arguments]
        context = texts.pop(0) if contexts else None
        comments = _comment_above(lines, call, parents)
        if context in CONTEXT_COMMENTS:
            comments.append(CONTEXT_COMMENTS[context])
        if limit := _limit(call, parents[call], context, texts[0]):
            comments.append(f"At most {max(limit, shown_length(texts[-1]))} characters.")
        identifier = tuple(texts) if forms == 2 else texts[0]
        catalog.add(identifier, locations=[(path, None)], auto_comments=comments, context=context)


def _name(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", None) or getattr(node.func, "attr", None)
    return None


def _comment_above(lines, call, parents):
    """A "Translators:" comment above the message, or above the statement that holds it."""
    statement = call
    while not isinstance(statement, ast.stmt):
        statement = parents[statement]
    for start in (call.lineno, statement.lineno):
        block = []
        while (line := lines[start - len(block) - 2].strip()).startswith("#"):
            block.insert(0, line.removeprefix("#").strip())
        if comment := " ".join(block).partition("Translators: ")[2]:
            return [comment]
    return []


def _limit(call, parent, context, text):
    if "button" in (context or ""):
        return BUTTON
    if isinstance(parent, ast.keyword):
        return {"title": 45, "hint": 100}.get(parent.arg) if len(text) <= 100 else None
    if isinstance(parent, ast.Call) and call in parent.args:
        return LIMITS.get((_name(parent), parent.args.index(call)))
    # A question's quick answers are pairs of a label and what it stands for.
    is_pair = isinstance(parent, ast.Tuple) and len(parent.elts) == 2 and parent.elts[0] is call
    if is_pair and isinstance(parent.elts[1], ast.Constant | ast.JoinedStr) and len(text) <= BUTTON:
        return BUTTON
    return None
