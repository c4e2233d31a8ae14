"""Refusals: errors whose message is written for the user and is safe to show."""


class Refusal(Exception):
    """A request that was not carried out. Nothing was stored.

    `field` names the input at fault. `example` is an input for that field that would work;
    each face words it in its own way ("Try: /schedule tomorrow 9am Rent").
    """

    def __init__(self, message: str, *, field: str | None = None, example: str | None = None):
        super().__init__(message)
        self.message = message
        self.field = field
        self.example = example


class Invalid(Refusal):
    """The input is wrong, or passes a limit on number or time."""


class TooLarge(Refusal):
    """The input passes a limit on size."""


class TooFast(Refusal):
    """The caller passes the limit on commands a minute."""


class NotFound(Refusal):
    """There is no such thing, or the caller may not know that there is."""


class Forbidden(Refusal):
    """The caller can see the thing but lacks the right to do this."""


class Conflict(Refusal):
    """The thing's state does not allow this, or it changed since the caller looked."""
