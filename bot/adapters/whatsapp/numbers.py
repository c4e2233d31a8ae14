"""Phone numbers as people type them, and as WhatsApp spells them. Both mean one contact."""

import re
import unicodedata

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


def spellings(contact: str) -> tuple[str, ...]:
    """A contact's id, followed by any other id that is the same phone."""
    for pattern, digit in _OPTIONAL_DIGITS:
        if found := pattern.fullmatch(contact.removeprefix(_PREFIX)):
            return contact, f"{_PREFIX}{found[1]}{'' if found[2] else digit}{found[3]}"
    return (contact,)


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
