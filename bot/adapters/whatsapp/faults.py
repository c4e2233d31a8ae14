"""What each of the Cloud API's error codes means for a delivery.

The wording is ours, because Meta's own messages can quote the access token or the text sent.
"""

from scheduler.i18n import _
from scheduler.outcomes import Outcome, Permanent, Throttled, Transient, Uncertain, Unreachable

WINDOW_CLOSED = 131047

_THROTTLES = {
    131056: Throttled(12),  # One contact may get only one message in six seconds.
    130429: Throttled(2, everywhere=True),
    4: Throttled(60, everywhere=True),
    80007: Throttled(60, everywhere=True),
}
_OUTAGES = (2, 131016, 131057, 133004)
_UNEXPLAINED = (1, 131000)
_TOKEN = (0, 3, 10, 190, 131005, *range(200, 300))
_ACCOUNT = {
    368: _("Meta has restricted the account for breaking its policies"),
    131031: _("Meta has locked the account"),
    131042: _("The account's payment method needs attention"),
    131048: _("Meta has limited the number after spam reports"),
    131064: _("Meta has limited the account for templates in the wrong category"),
    133010: _("The phone number is not registered with the Cloud API"),
}
_TEMPLATES = {
    132000: _("The template takes another number of parameters"),
    132001: _("The template is not approved in that language"),
    132005: _("The template is too long once it is filled in"),
    132007: _("The template breaks WhatsApp's policies"),
    132012: _("The template takes parameters of another kind"),
    132015: _("The template has been paused by Meta"),
    132016: _("The template has been disabled by Meta"),
    132018: _("The template does not take the text of a parameter"),
}
_SETUP = {
    130497: _("The account may not write to the recipient's country"),
    131030: _("The recipient is not among the test number's allowed recipients"),
}
_GROUP_GONE = {
    131041: _("WhatsApp no longer knows the group"),
    131207: _("The group is suspended"),
}
_REFUSALS = {
    WINDOW_CLOSED: _("The 24-hour window is closed"),
    130472: _("Meta withholds marketing messages from the recipient"),
    131020: _("The group has only one member"),
    131021: _("The business number cannot write to itself"),
    131026: _("The recipient is not on WhatsApp, or their app cannot take the message"),
    131049: _("Meta capped the marketing messages that the recipient gets"),
    131050: _("The recipient has turned off marketing messages"),
    131053: _("WhatsApp could not read the attachment"),
    131062: _("This message needs the recipient's phone number, which WhatsApp has not shared"),
    131215: _("The number is not eligible for groups"),
}
_SLOW_DOWN = _("WhatsApp asked the bot to slow down")


class Fault(Exception):
    """A request that did not succeed."""

    def __init__(self, outcome: Outcome, code: int | None = None) -> None:
        self.outcome = outcome
        self.code = code
        self.reason: str = getattr(outcome, "reason", _SLOW_DOWN)
        super().__init__(self.reason)

    @property
    def is_uncertain(self) -> bool:
        return isinstance(self.outcome, Uncertain)

    @property
    def is_template_error(self) -> bool:
        return self.code in _TEMPLATES

    @property
    def is_final(self) -> bool:
        """Whether neither time nor the operator will mend it."""
        mendable = self.is_template_error or self.code == WINDOW_CLOSED
        return isinstance(self.outcome, Permanent) and not mendable

    @property
    def needs_admin(self) -> bool:
        stops_all = isinstance(self.outcome, Unreachable) and self.outcome.alert
        return stops_all or self.is_template_error or self.code in _SETUP


def classify_error(code: int, *, late: bool = False) -> Fault:
    """A `late` error came in a status, which leaves no doubt that the message was not delivered."""
    return Fault(_choose_outcome(code, late), code)


def _choose_outcome(code: int, late: bool) -> Outcome:
    def with_code(reason: str) -> str:
        return _("{reason} (error {code})", reason=reason, code=code)

    if code in _THROTTLES:
        return _THROTTLES[code]
    if code in _OUTAGES:
        return Unreachable(with_code(_("WhatsApp is down for now")))
    if code in _UNEXPLAINED:
        reason = with_code(_("WhatsApp failed without saying why"))
        return Transient(reason) if late else Uncertain(reason)
    if code in _TOKEN:
        reason = _("WhatsApp refused whatsapp.access_token: it has expired or lacks a permission")
        return Unreachable(with_code(reason), alert=True)
    if code in _ACCOUNT:
        return Unreachable(with_code(_ACCOUNT[code]), alert=True)
    if code in _GROUP_GONE:
        return Permanent(with_code(_GROUP_GONE[code]), room_closed=True)
    known = _TEMPLATES | _SETUP | _REFUSALS
    return Permanent(with_code(known.get(code) or _("WhatsApp refused the request")))
