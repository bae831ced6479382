"""A base image made without a container registry: Debian's Python, and wheels to install from.

Both parts are kept in the user's cache folder. Making the first needs root or sudo, once.
"""

import hashlib
import os
import platform
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.support import ROOT

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tieline"
SUITE, PYTHON, GLIBC_MINOR = "bookworm", "3.11", 36

_WITH_WHEELS = """\
FROM {system}
COPY . /wheels
ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels
"""


def base_image():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needs = project["project"]["dependencies"] + project["build-system"]["requires"]
    pins = (ROOT / "constraints.txt").read_text()
    version = hashlib.sha256(repr((needs, pins, _WITH_WHEELS)).encode()).hexdigest()[:12]
    image = f"tieline-test-base:{version}"
    if not _exists(image):
        recipe = _WITH_WHEELS.format(system=_system_image())
        build = ["docker", "build", "--quiet", "--tag", image, "--file", "-", _wheels(needs)]
        subprocess.run(build, input=recipe, text=True, check=True)
    return image


def _exists(image):
    found = subprocess.run(["docker", "image", "inspect", image], capture_output=True)
    return found.returncode == 0


def _system_image():
    image, archive = f"tieline-test-system:{SUITE}", CACHE / f"{SUITE}.tar"
    if not _exists(image):
        if not archive.exists():
            _bootstrap(archive)
        subprocess.run(["docker", "import", archive, image], check=True)
    return image


def _bootstrap(archive):
    sudo = ["sudo"] if os.geteuid() else []
    CACHE.mkdir(parents=True, exist_ok=True)
    tree, partial = tempfile.mkdtemp(dir=CACHE), archive.with_suffix(".partial")
    try:
        options = ["--variant=minbase", "--include=python3,python3-venv"]
        subprocess.run([*sudo, "debootstrap", *options, SUITE, tree], check=True)
        pack = ["tar", "--create", "--exclude=./var/cache/apt", "--exclude=./dev/*", "-C", tree]
        subprocess.run([*sudo, "chmod", "755", tree], check=True)
        with partial.open("wb") as file:
            subprocess.run([*sudo, *pack, "."], stdout=file, check=True)
        partial.rename(archive)
    finally:
        subprocess.run([*sudo, "rm", "-rf", "--one-file-system", tree], check=True)


def _wheels(needs):
    folder, machine = CACHE / "wheels", platform.machine()
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, GLIBC_MINOR + 1))]
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder]
    command += ["--only-binary=:all:", f"--python-version={PYTHON}"]
    command += [f"--platform={tag}_{machine}" for tag in tags]
    subprocess.run([*command, "--constraint", ROOT / "constraints.txt", *needs], check=True)
    return folder


if __name__ == "__main__":
    print(base_image())
