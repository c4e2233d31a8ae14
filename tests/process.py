"""The real `postdate` command as a child process."""

import asyncio
import os
import signal
import socket
import sys
from contextlib import asynccontextmanager
from pathlib import Path

POSTDATE = Path(sys.executable).with_name("postdate")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


async def eventually(condition, seconds=30):
    """Wait for another process to make `condition()` true, and return its value."""
    async with asyncio.timeout(seconds):
        while not (value := condition()):  # noqa: ASYNC110 (no event crosses processes)
            await asyncio.sleep(0.02)
    return value


class Bot:
    def __init__(self, process, log_path):
        self.process = process
        self._log_path = log_path

    @property
    def log(self):
        return self._log_path.read_text()

    async def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        if self.process.returncode is None:
            self.process.send_signal(how)
        return await self.process.wait()


@asynccontextmanager
async def running(folder, *arguments, command=POSTDATE, **settings):
    """Run in `folder`. A setting `telegram__token="x"` is POSTDATE_TELEGRAM__TOKEN."""
    variables = {f"POSTDATE_{key.upper()}": str(value) for key, value in settings.items()}
    log_path = folder / f"bot-{len(list(folder.glob('bot-*.log')))}.log"
    with log_path.open("w") as log:
        process = await asyncio.create_subprocess_exec(
            command,
            *(arguments or ["run"]),
            cwd=folder,
            env=os.environ | variables,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    bot = Bot(process, log_path)
    try:
        yield bot
    finally:
        await bot.stop(signal.SIGKILL)
