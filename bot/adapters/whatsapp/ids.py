"""The ids of WhatsApp's rooms, and phone numbers as people and WhatsApp write them."""

import re
import unicodedata
from urllib.parse import quote, unquote

from scheduler.rooms import Room

# The parent of every room, so that a role or a setting given here holds in all of them.
BUSINESS = Room("whatsapp:business", "server", "WhatsApp")

EVERYONE = "all"  # The keyword for all contacts, which therefore cannot name a list.
EXAMPLE_NUMBER = "+15550100123"

_GROUP = "whatsapp:group:"
_LIST = "whatsapp:list:"
_PHONE = re.compile(r"\+?([0-9]{5,20})")
_USER_ID = re.compile(r"[A-Z]{2}\.[A-Za-z0-9.]{1,140}")
_PREFIX = "whatsapp:+"
_TYPED = re.compile(r"(\+|00)?\s*[0-9(][-0-9\s()./]{4,40}")
# What a spreadsheet or a link puts around a number.
_WRAPPING = re.compile(r"""^(['="]+|whatsapp:|tel:|(https://)?wa\.me/)|("|(?<=[0-9]{8})\.0)$""")
# Prefixes for calls within Mexico and Argentina that people keep, and the library does not drop.
_NATIONAL_PREFIX = re.compile(r"^(52)(?:04[45]|01)|^(54)9(?=0|[0-9]{12})")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")
# Each pair is one mobile number with and without the digit on which WhatsApp and people differ:
# Brazil's ninth digit, Mexico's former 1 and Argentina's 9.
_OPTIONAL_DIGITS = (
    (re.compile(r"(55[1-9]{2})(9?)([6-9][0-9]{7})"), "9"),
    (re.compile(r"(52)(1?)([2-9][0-9]{9})"), "1"),
    (re.compile(r"(54)(9?)([1-3][0-9]{9})"), "9"),
)


def contact_id(native: str) -> str | None:
    """For a phone number as people write it, or a business-scoped id. None for anything else."""
    if phone := _PHONE.fullmatch(re.sub(r"[\s()-]", "", native)):
        return f"whatsapp:+{phone[1]}"
    return f"whatsapp:{native}" if is_user_id(native) else None


def is_user_id(native: str) -> bool:
    return bool(_USER_ID.fullmatch(native))


def group_id(native: str) -> str:
    return _GROUP + quote(native, safe="=")  # a slash would read as the start of a topic


def is_group(room: str) -> bool:
    return room.startswith(_GROUP)


def native_id(room: str) -> str:
    return unquote(room.removeprefix(_GROUP)) if is_group(room) else room.partition(":")[2]


def list_id(name: str) -> str:
    return _LIST + name.casefold()


def chat_room(chat: str, name: str) -> Room:
    return Room(chat, "group" if is_group(chat) else "dm", name, BUSINESS.id)


def address_fields(room: str) -> dict[str, str]:
    native = native_id(room)
    if is_group(room):
        return {"recipient_type": "group", "to": native}
    return {"recipient_type": "individual", "recipient" if is_user_id(native) else "to": native}


def spellings(contact: str) -> tuple[str, ...]:
    """A contact's id, followed by any other id that is the same phone."""
    for pattern, digit in _OPTIONAL_DIGITS:
        if found := pattern.fullmatch(contact.removeprefix(_PREFIX)):
            return contact, f"{_PREFIX}{found[1]}{'' if found[2] else digit}{found[3]}"
    return (contact,)


def country_of(contact: str) -> str:
    """Such as "BR", or empty. An unknown North American area code is taken to be in the US."""
    import phonenumbers

    native = native_id(contact)
    if is_user_id(native):
        return native[:2]
    try:
        number = phonenumbers.parse(native)
    except phonenumbers.NumberParseException:
        return ""
    region = phonenumbers.region_code_for_number(number)
    return region or phonenumbers.region_code_for_country_code(number.country_code or 0)


def tidy(typed: str) -> str:
    """Without the direction marks and special dashes that come with a copied number."""
    text = unicodedata.normalize("NFKC", typed).translate(_DASHES)
    text = "".join(each for each in text if unicodedata.category(each) != "Cf")
    return text.replace("(+", "+(").strip()


def read_number(typed: str) -> str | None:
    """The id of a number with its country code. None if it cannot be one.

    A spreadsheet drops the plus. Such a number must be a mobile one that its country really
    issues, so that a national number is not taken for a foreign one.
    """
    typed = _WRAPPING.sub("", tidy(typed[:100]))
    if not (shape := _TYPED.fullmatch(typed)) or (not shape[1] and typed[0] in "0("):
        return None
    import phonenumbers

    kinds = phonenumbers.PhoneNumberType
    digits = re.sub(r"\D", "", typed.removeprefix(shape[1] or ""))
    try:
        number = phonenumbers.parse("+" + _NATIONAL_PREFIX.sub(r"\1\2", digits))
    except phonenumbers.NumberParseException:
        return None
    contact = "whatsapp:" + phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
    for each in spellings(contact):
        spelt = phonenumbers.parse(each.removeprefix("whatsapp:"))
        length = phonenumbers.is_possible_number_with_reason(spelt)
        is_possible = length == phonenumbers.ValidationResult.IS_POSSIBLE
        is_mobile = phonenumbers.number_type(spelt) in (kinds.MOBILE, kinds.FIXED_LINE_OR_MOBILE)
        if is_possible if shape[1] else is_mobile:
            return contact
    return None
