"""Copy a microgrid's own files, and nothing else that lies in its folder."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from tieline_agent.site.microgrid import FILE_NAME
from tieline_protocol.documents.document import read_document
from tieline_protocol.errors import InputError, Problem


def copy_microgrid(source: Path, target: Path) -> None:
    """The file must have been validated. The copy is for its owner's eyes only."""
    content = read_document(source / FILE_NAME).data
    target.mkdir(mode=0o700)
    for name in {FILE_NAME, *_files_named_in(content)}:
        if Path(name).is_absolute() or ".." in Path(name).parts:
            cause = f"file: {name} leads out of this folder, and an agent mounts only its own."
            fix = f"Copy the file into {source}, and name it by its path from there."
            raise InputError(Problem(str(source / FILE_NAME), cause, fix))
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, target / name)


def _files_named_in(content: object) -> Iterator[str]:
    if isinstance(content, dict):
        if isinstance(content.get("file"), str):
            yield content["file"].replace("\\", "/")
        content = list(content.values())
    if isinstance(content, list):
        for part in content:
            yield from _files_named_in(part)
