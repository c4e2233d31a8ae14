"""What each of the Cloud API's error codes means for a delivery.

The wording is ours: Meta's own messages can quote the access token or the text that was sent.
"""

from scheduler.outcomes import Outcome, Permanent, Throttled, Transient, Uncertain, Unreachable

WINDOW_CLOSED = 131047

_THROTTLES = {
    131056: Throttled(12),  # too fast for one contact, who gets one message in six seconds
    130429: Throttled(2, everywhere=True),
    4: Throttled(60, everywhere=True),
    80007: Throttled(60, everywhere=True),
}
_OUTAGES = (2, 131016, 131057, 133004)
_UNEXPLAINED = (1, 131000)
_TOKEN = (0, 3, 10, 190, 131005, *range(200, 300))
_ACCOUNT = {
    368: "Meta has restricted the account for breaking its policies",
    131031: "Meta has locked the account",
    131042: "The account's payment method needs attention",
    131048: "Meta has limited the number after spam reports",
    131064: "Meta has limited the account for templates in the wrong category",
    133010: "The phone number is not registered with the Cloud API",
}
_TEMPLATES = {
    132000: "takes another number of parameters",
    132001: "is not approved in that language",
    132005: "is too long once it is filled in",
    132007: "breaks WhatsApp's policies",
    132012: "takes parameters of another kind",
    132015: "has been paused by Meta",
    132016: "has been disabled by Meta",
    132018: "does not take the text of a parameter",
}
_SETUP = {
    130497: "The account may not write to the recipient's country",
    131030: "The recipient is not among the test number's allowed recipients",
}
_GROUP_GONE = {131041: "WhatsApp no longer knows the group", 131207: "The group is suspended"}
_REFUSALS = {
    WINDOW_CLOSED: "The 24-hour window is closed",
    130472: "Meta withholds marketing messages from the recipient",
    131020: "The group has only one member",
    131021: "The business number cannot write to itself",
    131026: "The recipient is not on WhatsApp, or their app cannot take the message",
    131049: "Meta capped the marketing messages that the recipient gets",
    131050: "The recipient has turned off marketing messages",
    131053: "WhatsApp could not read the attachment",
    131062: "This message needs the recipient's phone number, which WhatsApp has not shared",
    131215: "The number is not eligible for groups",
}


class Fault(Exception):
    """A request that did not succeed."""

    def __init__(self, outcome: Outcome, code: int | None = None) -> None:
        self.outcome = outcome
        self.code = code
        self.reason: str = getattr(outcome, "reason", "WhatsApp asked the bot to slow down")
        super().__init__(self.reason)

    @property
    def uncertain(self) -> bool:
        return isinstance(self.outcome, Uncertain)

    @property
    def of_template(self) -> bool:
        return self.code in _TEMPLATES

    @property
    def lasting(self) -> bool:
        """Neither time nor the operator will mend it."""
        mendable = self.of_template or self.code == WINDOW_CLOSED
        return isinstance(self.outcome, Permanent) and not mendable

    @property
    def for_admins(self) -> bool:
        stops_all = isinstance(self.outcome, Unreachable) and self.outcome.alert
        return stops_all or self.of_template or self.code in _SETUP


def fault_of(code: int, *, late: bool = False) -> Fault:
    """`late`: it came in a status, which leaves no doubt that the message was not delivered."""
    return Fault(_outcome(code, late), code)


def _outcome(code: int, late: bool) -> Outcome:
    def named(reason: str) -> str:
        return f"{reason} (error {code})"

    if code in _THROTTLES:
        return _THROTTLES[code]
    if code in _OUTAGES:
        return Unreachable(named("WhatsApp is down for now"))
    if code in _UNEXPLAINED:
        return (Transient if late else Uncertain)(named("WhatsApp failed without saying why"))
    if code in _TOKEN:
        reason = "WhatsApp refused whatsapp.access_token: it has expired or lacks a permission"
        return Unreachable(named(reason), alert=True)
    if code in _ACCOUNT:
        return Unreachable(named(_ACCOUNT[code]), alert=True)
    if code in _TEMPLATES:
        return Permanent(named(f"The template {_TEMPLATES[code]}"))
    if code in _GROUP_GONE:
        return Permanent(named(_GROUP_GONE[code]), room_closed=True)
    return Permanent(named((_SETUP | _REFUSALS).get(code, "WhatsApp refused the request")))
