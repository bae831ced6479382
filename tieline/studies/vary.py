"""Write a study's files: from plain data, or as a copy of another study with keys changed."""

import io
import json
import re
from collections.abc import Mapping, Sequence
from datetime import date, time
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from tieline.studies.load import CLUSTER_FILE
from tieline_agent.rolling.one_off import MEASURED_FILE
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_protocol.cluster.cluster_file import Cluster, load_cluster
from tieline_protocol.documents.document import read_document
from tieline_protocol.documents.forms import Forms
from tieline_protocol.documents.respelling import respelt
from tieline_protocol.documents.spelling import folded
from tieline_protocol.errors import BadValueError, InputError, Problem
from tieline_protocol.storage.files import write_bytes, write_text

EVERY = "*"


def write_study(folder: Path, cluster: Mapping[str, Any], sites: Mapping[str, Any]) -> None:
    """The cluster is checked first, since its members' names become paths."""
    _write_yaml(folder / CLUSTER_FILE, plain(cluster))
    for name in load_cluster(folder / CLUSTER_FILE).microgrids:
        if name not in sites:
            cause = f"{name} is listed in `microgrids`, but nothing describes it."
            raise InputError(Problem(str(folder / CLUSTER_FILE), cause, "Take it off the list."))
        _write_yaml(folder / name / FILE_NAME, plain(sites[name]))


def write_variant(source: Path, folder: Path, changes: Mapping[str, Any]) -> None:
    """Series files stay where they are, and the copy points to them."""
    names = load_cluster(source / CLUSTER_FILE).microgrids
    cluster = plain(read_document(source / CLUSTER_FILE, Cluster).data)
    sites = {
        name: plain(read_document(source / name / FILE_NAME, Microgrid).data) for name in names
    }
    for key, value in changes.items():
        member, has_member, path = key.partition(":")
        try:
            if has_member and member not in (*names, EVERY):
                raise BadValueError(f"{member} is no member.", f"Use one of: {', '.join(names)}.")
            owners = [sites[name] for name in names if member in (name, EVERY)]
            forms = Forms([Microgrid if has_member else Cluster])
            for data in owners if has_member else [cluster]:
                _put(data, _steps(path if has_member else key), value, forms)
        except BadValueError as error:
            raise InputError(Problem(key, error.cause, error.fix)) from None
    for name, site in sites.items():
        anchor_files(site, source / name)
    write_study(folder, cluster, sites)
    for name in (each for each in names if (source / each / MEASURED_FILE).is_file()):
        write_bytes(folder / name / MEASURED_FILE, (source / name / MEASURED_FILE).read_bytes())


def plain(data: Any) -> Any:
    """A copy made of YAML's own types, in which no two places share a value."""
    return json.loads(json.dumps(data, default=_plain_value))


def anchor_files(data: Any, folder: Path) -> None:
    """Make every series' `file` absolute, starting from `folder`."""
    if isinstance(data, dict):
        for key, name in data.items():
            if folded(key) == "file" and isinstance(name, str):
                data[key] = str(folder.resolve() / name)
                return
        data = list(data.values())
    for each in data if isinstance(data, list) else ():
        anchor_files(each, folder)


def _plain_value(value: Any) -> Any:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):  # NumPy and pandas
        return value.tolist()
    return list(value) if isinstance(value, Sequence) else str(value)


def _write_yaml(path: Path, data: Any) -> None:
    yaml, text = YAML(pure=True), io.StringIO()
    yaml.width = 4096  # a folded path or name would be hard to read and to edit
    yaml.dump(data, text)
    write_text(path, text.getvalue())


def _steps(path: str) -> list[str]:
    steps = re.sub(r"\[([^\]]*)\]", r".\1", path).split(".")
    if not all(steps):
        fix = "Write one such as `tie_lines.0.capacity` or `A:generators.G1.cost`."
        raise BadValueError("this is not a key.", fix)
    return steps


def _put(data: Any, steps: list[str], value: Any, forms: Forms) -> None:
    step, *rest = steps
    if not isinstance(data, list | dict):
        raise BadValueError(f"`{data}` has no `{step}` inside it.", "Shorten the key.")
    places: Sequence[Any]
    if isinstance(data, list):
        places, forms = _entries(data, step), forms.items or Forms()
    else:
        key, forms = forms.entry(step, data)
        places = [key]
    for place in places:
        if not rest:
            data[place] = respelt(plain(value), forms)
        else:
            inner = data.setdefault(place, {}) if isinstance(data, dict) else data[place]
            _put(inner, rest, value, forms)


def _entries(entries: list[Any], step: str) -> list[int]:
    """By name, or else by place from 0."""
    names = [each.get("name") if isinstance(each, dict) else None for each in entries]
    places = [str(place) for place in range(len(entries))]
    if step == EVERY and entries:
        return list(range(len(entries)))
    for known in (names, places):
        if step in known:
            return [known.index(step)]
    choices = ", ".join(str(name or place) for name, place in zip(names, places, strict=True))
    fix = f"Use one of: {choices}, or {EVERY} for all." if entries else "Add one to the file first."
    raise BadValueError(f"the list has no entry `{step}`.", fix)
