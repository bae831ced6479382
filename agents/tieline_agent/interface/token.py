"""The token that opens the interface. It never goes into a log or onto a command line."""

import os
import re
import secrets
import stat
from pathlib import Path

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import create_files, unwritable

TOKEN_FILE, TOKEN_VARIABLE = "http.token", "TIELINE_HTTP_TOKEN"
# What a header can carry as it is, and too long to guess at the rate that is allowed.
_TOKEN = re.compile(r"[!-~]{16,256}")
_NEEDS = "a token needs 16 to 256 ASCII characters, and no spaces."


def token_in(folder: Path) -> tuple[str, str]:
    """The token, and where a person finds it. Without the variable, the file is made once."""
    if (token := os.environ.get(TOKEN_VARIABLE)) is not None:
        if not _TOKEN.fullmatch(token.strip()):
            raise InputError(Problem(TOKEN_VARIABLE, _NEEDS, "Correct it, or unset it."))
        return token.strip(), TOKEN_VARIABLE
    path = folder / TOKEN_FILE
    if not os.path.lexists(path):
        try:
            create_files({path: f"{secrets.token_urlsafe(32)}\n".encode()}, {path: 0o600})
        except OSError as error:
            raise unwritable(path, error) from None
    return _read(path), str(path)


def _read(path: Path) -> str:
    try:
        token, mode = path.read_text("utf-8-sig", "replace").strip(), path.stat().st_mode
    except OSError as error:
        cause, fix = f"cannot be read: {error.strerror}.", "Let this user read it, or delete it."
        raise InputError(Problem(str(path), cause, fix)) from None
    if hasattr(os, "geteuid") and mode & (stat.S_IRWXO | stat.S_IWGRP):
        fix = "Protect it with `chmod 600`."
        raise InputError(Problem(str(path), "other users can get at this token.", fix))
    if not _TOKEN.fullmatch(token):
        raise InputError(Problem(str(path), _NEEDS, "Delete the file, and a new one is made."))
    return token
