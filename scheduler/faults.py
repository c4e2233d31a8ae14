"""Logging an unexpected error without its own words, which may quote somebody's message."""

import logging
import traceback


def log_fault(log: logging.Logger, error: BaseException, message: str, *values: object) -> None:
    """Log the message, then the error's type and the frames that led to it."""
    frames = "".join(traceback.format_tb(error.__traceback__)).rstrip()
    log.error(f"{message} (%s)\n%s", *values, type(error).__qualname__, frames)
