"""Read a user's file within a size limit, and decode it if it is Unicode."""

import codecs
import re
import stat
from contextlib import suppress
from pathlib import Path

from tieline_protocol.documents.limits import show_bytes
from tieline_protocol.errors import BadValueError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path, limit: int, remedy: str) -> bytes:
    """`remedy` tells the user what to do about a file past the limit."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # a pipe or a device might never end
            raise BadValueError("this is not an ordinary file.", "Check the path.")
        if status.st_size > limit:
            raise BadValueError(
                f"the file is larger than the limit of {show_bytes(limit)}.", remedy
            )
        return path.read_bytes()
    except BadValueError:
        raise
    except (OSError, ValueError) as error:
        cause = f"cannot be read: {getattr(error, 'strerror', error)}."
        fix = isinstance(error, FileNotFoundError) and fix_for_misnamed(path)
        raise BadValueError(cause, fix or "Check the path.") from None


def fix_for_misnamed(path: Path) -> str | None:
    """If a missing file, or its folder, is there with other capitals or another ending."""
    with suppress(OSError):
        is_folder = not path.parent.is_dir()
        path = path.parent if is_folder else path
        ending = r"(\.ya?ml)*(\.txt)?" if path.suffix == ".yaml" else r"(\.\w+){0,2}"
        alike = re.escape(path.name) if is_folder else re.escape(path.stem) + ending
        for each in sorted(path.parent.iterdir()):
            is_other = each.name != path.name and each.is_dir() == is_folder
            if is_other and re.fullmatch(alike, each.name, re.IGNORECASE):
                return f"If you mean `{each.name}`, rename it to `{path.name}`."
    return None


def decode_unicode(content: bytes) -> str | None:
    """None if the bytes are in some legacy code page."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, "replace").lstrip("\ufeff")
    # Without a mark, UTF-16 shows in the zero byte beside each digit and Latin letter.
    head = content[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return content.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return None
