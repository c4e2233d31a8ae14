"""What makes a message malformed: Meta's OpenAPI document, and the limits that it leaves out."""

import re
from functools import cache

from tests.shared import SHARED

SPEC = SHARED / "specs/whatsapp/business-messaging-api_v23.0.yaml"


def flaws(body):
    yield from _against_the_spec(_without_codes(body))
    kind = body.get("type")
    part = body.get(kind) or {}
    if ("to" in body) == ("recipient" in body):
        yield "it needs either `to` or `recipient`"
    if "to" in body and body.get("recipient_type") != "group" and not body["to"].startswith("+"):
        yield "a number without a plus may get the business's country code"
    if kind == "text" and not 0 < len(part["body"].strip()) <= 4096:
        yield "a text has 1 to 4096 characters"
    if len(part.get("caption", "")) > 1024 or ("caption" in part and kind in ("audio", "sticker")):
        yield "the caption does not fit"
    if kind == "interactive":
        yield from _of_choices(body, part)
    for component in part.get("components", ()):
        for parameter in component["parameters"]:
            if "text" in parameter and re.search(r"^$|\n|\t| {5}", parameter["text"]):
                yield "a parameter is empty or holds a line break, a tab or five spaces"


def choices(interactive):
    action = interactive["action"]
    rows = [row for section in action.get("sections", ()) for row in section["rows"]]
    return rows + [each["reply"] for each in action.get("buttons", ())]


def _of_choices(body, interactive):
    found = choices(interactive)
    if body["recipient_type"] == "group":
        yield "a group takes no interactive message"
    if not 0 < len(interactive["body"]["text"]) <= 1024:
        yield "an interactive body has 1 to 1024 characters"
    for key in ("id", "title") if interactive["type"] == "button" else ("id",):
        if len({each[key] for each in found}) < len(found):
            yield f"each choice needs its own {key}"


def _without_codes(body):
    """The document leaves out the button that copies a code. The API's template check has it."""
    if "template" not in body:
        return body
    kept = [c for c in body["template"].get("components", ()) if c.get("sub_type") != "copy_code"]
    return body | {"template": body["template"] | {"components": kept}}


def _against_the_spec(body):
    if SPEC.exists():
        for error in _validator(f"{body.get('type', '').title()}Message").iter_errors(body):
            yield error.message


@cache
def _schemas():
    import yaml

    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    schemas = yaml.load(SPEC.read_text(), loader)["components"]["schemas"]
    # The document predates these two fields, and its pattern for an index rejects 0.
    base = schemas["BaseMessageProperties"]
    base["properties"]["recipient"] = {"type": "string"}
    base["properties"]["biz_opaque_callback_data"] = {"type": "string", "maxLength": 512}
    base["required"].remove("to")
    schemas["TemplateComponent"]["properties"]["index"]["pattern"] = "^[0-9]$"
    # As published, one half of each message's `allOf` forbids the other's fields.
    for name, schema in schemas.items():
        if name.endswith("Message") and "allOf" in schema:
            for half in schema["allOf"]:
                half.pop("additionalProperties", None)
            schema["unevaluatedProperties"] = False
    return schemas


@cache
def _validator(name):
    from jsonschema import Draft202012Validator

    root = {"$ref": f"#/components/schemas/{name}", "components": {"schemas": _schemas()}}
    return Draft202012Validator(root)
