"""Read a microgrid file, and report every fault in it at once."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tieline_agent.devices.device import faults_of
from tieline_agent.devices.faults import (
    Fault,
)
from tieline_agent.site.checks import site_faults
from tieline_agent.site.microgrid import FILE_NAME, LISTED_KINDS, Microgrid
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.document import Document, read_document
from tieline_protocol.documents.spelling import unquoted
from tieline_protocol.errors import InputError, Problem


def load_microgrid(folder: Path, cluster: Cluster, name: str | None = None) -> Microgrid:
    """Raises InputError with every fault found. `name` is the member that it must describe."""
    timeline = Timeline.of(cluster)
    context = {"currency": cluster.currency, "timeline": timeline, "folder": folder}
    document = read_document(folder / FILE_NAME, Microgrid)
    own = document.data.get("name") if isinstance(document.data, dict) else None
    if isinstance(own, str) and own not in cluster.microgrids:
        document.data["name"] = unquoted(own)
    try:
        site = document.parse(Microgrid, context)
    except InputError as error:
        faults = _faults_in_readable_devices(document.data, context)
        raise InputError([*error.problems, *_placed(document, faults)]) from None
    faults = [each for at, one in site.devices.items() for each in faults_of(one, at, timeline)]
    faults += site_faults(site, cluster, name, devices_are_sound=not faults)
    if faults:
        raise InputError(_placed(document, faults))
    return site


def _faults_in_readable_devices(data: Any, context: dict[str, Any]) -> list[Fault]:
    """So that one misspelt key does not hide the contradictions elsewhere in the file."""
    faults: list[Fault] = []
    for key, model in LISTED_KINDS.items():
        listed = data.get(key) if isinstance(data, dict) else None
        for index, given in enumerate(listed if isinstance(listed, list) else ()):
            with suppress(ValidationError, InputError):
                device = model.model_validate(given, context=context)
                faults += faults_of(device, (key, index), context["timeline"])
    return faults


def _placed(document: Document, faults: list[Fault]) -> list[Problem]:
    return [Problem(document.place(fault.at), fault.cause, fault.fix) for fault in faults]
