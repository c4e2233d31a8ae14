"""An older name of the rate limiter, which `Platform.turnstile` returns."""

from scheduler.platform import RateLimiter as Turnstile

__all__ = ["Turnstile"]
