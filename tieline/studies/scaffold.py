"""Write a small study to start from."""

import json
import os
from pathlib import Path
from typing import Literal

from tieline.studies.invented_meters import meter_files
from tieline.studies.schema import MODELS, schema_text
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import create_files

_STARTER = Path(__file__).parents[1] / "starter"


def write_starter(folder: Path, kind: Literal["pair", "street", "meters"] = "pair") -> None:
    """Writes nothing unless every file is new."""
    files = _contents(_STARTER / kind, folder.resolve().name)
    if kind == "meters":
        files |= meter_files()
    paths = [folder / name for name in files]
    blocked = {path for path in paths if os.path.lexists(path)} | {
        parent
        for path in paths
        for parent in path.parents
        if os.path.lexists(parent) and not parent.is_dir()
    }
    if blocked:
        cause = "this exists already, so nothing was written."
        raise InputError(Problem(str(min(blocked)), cause, "Give a new folder."))
    create_files({folder / name: text.encode() for name, text in files.items()})


def _contents(source: Path, study_name: str) -> dict[str, str]:
    files = {
        path.relative_to(source).as_posix(): path.read_text(encoding="utf-8")
        for pattern in ("*.yaml", "*.csv")
        for path in sorted(source.rglob(pattern))
    }
    printable = "".join(filter(str.isprintable, study_name))
    name = json.dumps(printable, ensure_ascii=False)  # a JSON string is a YAML string
    files["cluster.yaml"] = files["cluster.yaml"].replace("my-study", name)
    return files | {f"{kind}.schema.json": schema_text(kind) for kind in MODELS}
