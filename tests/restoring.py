"""Commands set up the whole process's log, which must not outlast the test that ran them."""

import logging
from contextlib import contextmanager

from bot.logs import OURS


@contextmanager
def logging_restored():
    root = logging.getLogger()
    handlers, root.handlers = root.handlers, []
    levels = {logger: logger.level for logger in (root, *map(logging.getLogger, OURS))}
    try:
        yield
    finally:
        logging.captureWarnings(False)
        root.handlers = handlers
        for logger, level in levels.items():
            logger.setLevel(level)
