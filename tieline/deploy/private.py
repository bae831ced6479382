"""Copy a microgrid's own files, and nothing else that lies in its folder."""

from collections.abc import Iterator
from pathlib import Path

from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_protocol.documents.document import read_document
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import create_files


def copy_microgrid(source: Path, target: Path) -> None:
    """The file must have been validated. The copy is for its owner's eyes only."""
    content = read_document(source / FILE_NAME, Microgrid).data
    target.mkdir(mode=0o700)
    names = {FILE_NAME, *_files_named_in(content)}
    for name in names:
        if Path(name).anchor or ".." in Path(name).parts:
            cause = f"file: {name} leads out of this folder, and an agent mounts only its own."
            fix = f"Copy the file into {source}, and name it by its path from there."
            raise InputError(Problem(str(source / FILE_NAME), cause, fix))
    create_files({target / name: (source / name).read_bytes() for name in names})


def _files_named_in(content: object) -> Iterator[str]:
    if isinstance(content, dict):
        if isinstance(content.get("file"), str):
            yield content["file"].replace("\\", "/")
        content = list(content.values())
    if isinstance(content, list):
        for part in content:
            yield from _files_named_in(part)
