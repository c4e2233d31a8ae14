"""What the commands share. Heavy imports wait until one runs, so that `--help` is quick."""

import os
from collections.abc import Callable, Coroutine
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from bot.config import Config
    from scheduler.clock import Clock
    from scheduler.errors import Refusal
    from scheduler.roles import Caller

T = TypeVar("T")

CONFIG_FILE = "postdate.config_file"  # in click's `Context.meta`: the file that was read, if any


def config_option(command: Callable[..., T]) -> Callable[..., T]:
    """Adds `--config`, passes the command `config: Config`, and sets up the log."""

    @click.option(
        "--config",
        "config_file",
        type=click.Path(path_type=Path, readable=False),
        metavar="FILE",
        help="The configuration, if it is not ./config.toml.",
    )
    @wraps(command)
    def configured(*args: Any, config_file: Path | None, **options: Any) -> T:
        from bot import logs
        from bot.config.loading import ConfigError, find_file, load_config

        try:
            config = load_config(config_file)
        except ConfigError as error:
            raise click.ClickException(str(error)) from None
        click.get_current_context().meta[CONFIG_FILE] = find_file(config_file)
        logs.configure(config, quiet=True)
        return command(*args, config=config, **options)

    return configured


def run_async(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a command's work. A fault that the operator can mend is one line and exit status 1."""
    import asyncio
    import logging

    from bot.adapters.base import SetupError
    from bot.config.loading import ConfigError
    from bot.logs import visible
    from scheduler.errors import Refusal
    from scheduler.store import StoreUnavailable
    from storage.database import DatabaseError

    try:
        return asyncio.run(coroutine)
    except Refusal as refusal:
        message = with_example(refusal)
    except (SetupError, DatabaseError, ConfigError) as error:
        message = str(error)
    except StoreUnavailable as error:
        message = f"The database is unavailable: {error}."
    except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
        raise
    except Exception:  # through the log, which scrubs secrets from the traceback
        logging.getLogger(__name__).exception("Postdate met an unexpected error")
        raise SystemExit(1) from None
    raise click.ClickException(visible(message, keep="\n"))


def with_example(refusal: "Refusal") -> str:
    return refusal.message + (f" Try: {refusal.example}" if refusal.example else "")


def missing_database(config: "Config") -> Path | None:
    """The SQLite file's full path, if there is no such file yet."""
    if "://" in config.database:
        return None
    path = Path(config.database).expanduser().absolute()
    return None if os.path.exists(path) else path


def require_database(config: "Config", *, may_create: bool = False, is_bot: bool = False) -> None:
    """In the wrong folder, a command would work on a new database that the bot never reads.

    A missing one is only announced for the bot itself, or with `may_create` and a configuration.
    """
    if path := missing_database(config):
        file = click.get_current_context().meta[CONFIG_FILE]
        advice = " If the bot lives in another folder, run this there or name its --config."
        where = f"{path}." if file or "database" in config.model_fields_set else f"{path}.{advice}"
        if not (is_bot or (may_create and (file or config.model_fields_set))):
            raise click.ClickException(f"There is no database at {where}")
        click.echo(f"Creating a new database at {where}", err=True)


def operator(clock: "Clock") -> "Caller":
    """Whoever runs a command here can open the database, and so may do everything."""
    from scheduler.roles import Caller, Permit, Role

    return Caller("cli:operator", "Operator", clock.now(), permit=Permit(Role.ADMIN))
