"""Look at an export before it is part of a study."""

import json
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.survey.account import facts
from tieline_agent.series.survey.search import Search
from tieline_agent.site.microgrid import FILE_NAME
from tieline_protocol.cluster.zones import packaged_zone, usual_zone_name
from tieline_protocol.documents.error_texts import explain
from tieline_protocol.errors import BadValueError, InputError, Problem


def survey(path: Path, timezone: str | None, keys: str) -> dict[str, Any]:
    """Raises InputError if no series in the file can be read."""
    search = Search(path, _zone(timezone) if timezone else None).run(_known_keys(keys))
    faults = [each.read for each in search.found if isinstance(each.read, FileFaultError)]
    if len(faults) == len(search.found):
        place = f"{path}:{faults[0].row}" if faults[0].row else str(path)
        fix = (
            f"{faults[0].fix} Here, --keys takes such keys."
            if "`" in faults[0].fix
            else faults[0].fix
        )
        raise InputError(Problem(place, faults[0].cause, fix))
    return facts(search, _as_a_site_names_it(path.absolute()))


def _as_a_site_names_it(path: Path) -> str:
    """From the folder of the microgrid that holds it, or else in full."""
    site = next((each for each in path.parents if (each / FILE_NAME).is_file()), None)
    return (
        path.relative_to(site) if site and ".." not in path.parts else path.resolve()
    ).as_posix()


def _zone(name: str) -> ZoneInfo:
    try:
        return packaged_zone(usual_zone_name(name))
    except ZoneInfoNotFoundError:
        fix = "Use an IANA name such as `Europe/Berlin`."
        raise InputError(Problem("--timezone", f"`{name}` is not a time zone.", fix)) from None


def _known_keys(text: str) -> dict[str, Any]:
    try:
        braced = text if text.lstrip().startswith("{") else f"{{{text}}}"
        given = YAML(typ="safe", pure=True).load(braced)
        keys: dict[str, Any] = json.loads(json.dumps(given, default=str))  # dates become text
    except (YAMLError, ValueError, TypeError, RecursionError):
        fix = "Write keys as in a microgrid file, with commas: 'unit: kWh, where: {Meter: A}'."
        raise InputError(Problem("--keys", "this is not YAML.", fix)) from None
    keys.pop("file", None)
    try:
        checked = FileSeries.model_validate({"file": "", "unit": "kW"} | keys)
    except ValidationError as error:
        details = error.errors(include_url=False)[0]
        raised, key = details.get("ctx", {}).get("error"), str(details["loc"][0])
        cause, fix = (
            (raised.cause, raised.fix)
            if isinstance(raised, BadValueError)
            else explain(details, keys.get(key), list(FileSeries.model_fields))
        )
        raise InputError(Problem("--keys", f"{key}: {cause}", fix)) from None
    return keys | ({"unit": checked.unit} if "unit" in keys else {})
