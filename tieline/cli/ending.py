"""How every command ends: with a message that says what happened, and a documented code."""

import gc
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import NoReturn

from tieline.cli.logs import show_events
from tieline_protocol import events
from tieline_protocol.errors import InputError
from tieline_protocol.exits import ExitCode, RunError


class Stopped(BaseException):
    """A signal. Typer would swallow a KeyboardInterrupt without a word."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)
        self.advice = ""


def run_to_exit(command: Callable[[], object]) -> NoReturn:
    show_events("text")
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # respect nohup
        signal.signal(signal.SIGHUP, _stop)
    code = _outcome_of(command)
    _ignore_signals()
    if threading.active_count() == 1:
        gc.freeze()  # or the interpreter walks every object once more on its way out
        sys.exit(code)
    # Shutting the interpreter down around a thread that is inside the solver can crash it.
    logging.shutdown()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(code)


def _outcome_of(command: Callable[[], object]) -> int:
    try:
        command()
    except SystemExit as ending:
        return int(ending.code or 0)
    except InputError as error:
        problems = [asdict(problem) for problem in error.problems]
        return _fail(str(error), ExitCode.BAD_INPUT, problems=problems)
    except RunError as error:
        return _fail(str(error), error.code)
    except Stopped as stop:
        cause = "Interrupted." if stop.signal == signal.SIGINT else f"Ended by {stop.signal.name}."
        return _fail(f"{cause} {stop.advice}".strip(), 128 + stop.signal)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        advice = "Mend that, then run the same command again."
        return _fail(f"{place}{error.strerror or error}.\n{advice}", ExitCode.FAILED)
    except Exception:
        account = f"{traceback.format_exc()}This is a fault in Tieline. Please report it."
        return _fail(account, ExitCode.FAILED)
    return ExitCode.OK


def _fail(message: str, code: int, **facts: object) -> int:
    events.note("error", message, logging.ERROR, code=int(code), **facts)
    return code


def _stop(number: int, _frame: object) -> None:
    _ignore_signals()  # a second Ctrl-C must not cut the cleaning up short
    raise Stopped(number)


def _ignore_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
