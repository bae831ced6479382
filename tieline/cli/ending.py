"""How every command ends: with a message that says what happened, and a documented code."""

import gc
import io
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import asdict
from typing import NoReturn

from tieline.cli.logs import show_events
from tieline_protocol import events
from tieline_protocol.errors import InputError
from tieline_protocol.exits import ExitCode, RunError
from tieline_protocol.storage.disk import FREE_SPACE, is_full

# Windows has no SIGHUP, and only Windows has SIGBREAK.
_STOP_SIGNALS = [
    each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
]


class Stopped(BaseException):
    """A signal. Typer would swallow a KeyboardInterrupt without a word."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)
        self.advice = ""


def run_to_exit(command: Callable[[], object]) -> NoReturn:
    show_events("text")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page lacks most names' letters
    for number in _STOP_SIGNALS:
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, _stop)
    code = _outcome_of(command)
    has_printed = _flush_output()
    code = code or (ExitCode.OK if has_printed else ExitCode.FAILED)
    _ignore_signals()
    if threading.active_count() == 1 and has_printed:
        gc.freeze()  # or the interpreter walks every object once more on its way out
        sys.exit(code)
    # Shutting the interpreter down around a thread that is inside the solver can crash it.
    logging.shutdown()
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
        return _fail(_account_of(error), ExitCode.FAILED)
    except Exception:
        account = f"{traceback.format_exc()}This is a fault in Tieline. Please report it."
        return _fail(account, ExitCode.FAILED)
    return ExitCode.OK


def _flush_output() -> bool:
    try:
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:  # its reader has seen enough
        return False
    except OSError as error:
        _fail(_account_of(error), ExitCode.FAILED)
        return False
    return True


def _account_of(error: OSError) -> str:
    if is_full(error):  # every writer of a file names it, which leaves `print`
        return f"{error.filename or 'standard output'}: {error.strerror}.\n{FREE_SPACE}"
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}.\nMend that, then run the same command again."


def _fail(message: str, code: int, **facts: object) -> int:
    events.note("error", message, logging.ERROR, code=int(code), **facts)
    return code


def _stop(number: int, _frame: object) -> None:
    _ignore_signals()  # a second Ctrl-C must not cut the cleaning up short
    raise Stopped(number)


def _ignore_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
