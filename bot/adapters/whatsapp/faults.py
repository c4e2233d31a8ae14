"""What each of the Cloud API's error codes means for a delivery.

The wording is ours. Of Meta's own words only the details are kept, and those are cleaned.
"""

from dataclasses import replace

from scheduler.i18n import _, joined
from scheduler.outcomes import Outcome, Permanent, Throttled, Transient, Uncertain, Unreachable

NUMBER_DELETED = 33
WINDOW_CLOSED = 131047
NUMBER_LIMITED = 131048
MARKETING_CAPPED = 131049
MARKETING_REFUSED = 131050
MARKETING_DISABLED = 131063
# These say that this recipient cannot be reached, whatever the request is like.
_ABOUT_RECIPIENT = (130472, 131026, MARKETING_CAPPED, MARKETING_REFUSED)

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
    NUMBER_DELETED: _("The business number was deleted, or whatsapp.phone_number_id is wrong"),
    368: _("Meta has restricted the account for breaking its policies"),
    131031: _("Meta has locked the account"),
    131037: _("Meta has not approved the number's display name"),
    131042: _("The account's payment method needs attention"),
    131045: _("The phone number must be registered again"),
    NUMBER_LIMITED: _("Meta has limited how many messages the number may send"),
    MARKETING_DISABLED: _("The account has turned off marketing templates on the Cloud API"),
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
    MARKETING_CAPPED: _("Meta capped the marketing messages that the recipient gets"),
    MARKETING_REFUSED: _("The recipient has turned off marketing messages"),
    131053: _("WhatsApp could not read the attachment"),
    131062: _("This message needs the recipient's phone number, which WhatsApp has not shared"),
    131215: _("The number is not eligible for groups"),
}
_SLOW_DOWN = _("WhatsApp asked the bot to slow down")


class Fault(Exception):
    """A request that did not succeed."""

    def __init__(self, outcome: Outcome, code: int | None = None, details: str = "") -> None:
        self.code = code
        self.details = details
        self.reason: str = getattr(outcome, "reason", _SLOW_DOWN)
        # Meta's details may quote a post. They are for its author, and never for a log.
        self.explanation = joined(": ", [self.reason, details]) if details else self.reason
        self.outcome: Outcome = (
            replace(outcome, reason=self.explanation)
            if isinstance(outcome, Permanent | Transient)
            else outcome
        )
        super().__init__(self.reason)

    @property
    def is_uncertain(self) -> bool:
        return isinstance(self.outcome, Uncertain)

    @property
    def is_template_error(self) -> bool:
        return self.code in _TEMPLATES

    @property
    def blocks_template(self) -> bool:
        """Whether a template cannot go for now, although free text still could."""
        return self.is_template_error or self.code in (NUMBER_LIMITED, MARKETING_DISABLED)

    @property
    def is_about_recipient(self) -> bool:
        return self.code in _ABOUT_RECIPIENT

    @property
    def is_final(self) -> bool:
        """Whether neither time nor the operator will mend it."""
        mendable = self.is_template_error or self.code == WINDOW_CLOSED
        return isinstance(self.outcome, Permanent) and not mendable

    @property
    def needs_admin(self) -> bool:
        stops_all = isinstance(self.outcome, Unreachable) and self.outcome.alert
        return stops_all or self.is_template_error or self.code in _SETUP


def classify_error(code: int, details: str = "", *, late: bool = False) -> Fault:
    """A `late` error came in a status, which leaves no doubt that the message was not delivered."""
    return Fault(_choose_outcome(code, late), code, details)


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
