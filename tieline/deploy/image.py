"""A build context for the very Tieline that is running, whether from a checkout or a wheel."""

import base64
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata, resources
from pathlib import Path

from tieline.deploy.parties import PYTHON
from tieline.deploy.render import render

PACKAGES = ("tieline", "tieline_agent", "tieline_coordinator", "tieline_protocol")
STUDIES = ("configs", "starter")
_WHEEL = "Wheel-Version: 1.0\nGenerator: tieline\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def image_context() -> dict[str, bytes]:
    """Its files, by name."""
    own = metadata.distribution("tieline")
    wheel = f"tieline-{own.version}-py3-none-any.whl"
    pins = sorted(f"{name}=={version}\n" for name, version in _installed_needs(own).items())
    return {
        wheel: _wheel(own),
        "constraints.txt": "".join(pins).encode(),
        "Dockerfile": render("Dockerfile", wheel=wheel, python=PYTHON).encode(),
    }


def _wheel(own: metadata.Distribution) -> bytes:
    info = f"tieline-{own.version}.dist-info"
    files = dict(_code()) | {f"{info}/WHEEL": _WHEEL.encode()}
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        if text := own.read_text(name):
            files[f"{info}/{name}"] = text.encode()
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)  # undated, so that the same code gives the same image
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _code() -> Iterator[tuple[str, bytes]]:
    """Every party gets this, so the shipped studies stay out."""
    for package in PACKAGES:
        root = Path(str(resources.files(package)))
        for path in sorted(root.rglob("*")):
            parts = path.relative_to(root).parts
            if path.is_file() and parts[0] not in STUDIES and "__pycache__" not in parts:
                yield "/".join((package, *parts)), path.read_bytes()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def _installed_needs(own: metadata.Distribution) -> dict[str, str]:
    versions: dict[str, str] = {}
    unread = [own]
    while unread:
        for need in unread.pop().requires or ():
            if re.search(r"\bextra\s*==", need):
                continue
            with suppress(metadata.PackageNotFoundError):  # it is for another platform
                found = metadata.distribution(re.split(r"[^\w.-]", need)[0])
                if found.name not in versions:
                    versions[found.name] = found.version
                    unread.append(found)
    return versions
