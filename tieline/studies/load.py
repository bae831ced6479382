"""A study's folder: the cluster file, and a folder for each microgrid."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tieline_protocol.cluster.cluster_file import Cluster, Day, load_cluster
from tieline_protocol.documents.key_hints import closest
from tieline_protocol.documents.reading import fix_for_misnamed
from tieline_protocol.errors import InputError, Problem

if TYPE_CHECKING:
    from tieline_agent.site.microgrid import Microgrid

CLUSTER_FILE = "cluster.yaml"
_PACKAGE = Path(__file__).parents[1]
# A wheel holds the shipped studies inside the package; a checkout holds them beside it.
SHIPPED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


@dataclass(frozen=True)
class StudyData:
    """Every owner's data at once, which no party to a negotiation ever holds."""

    folder: Path
    cluster: Cluster
    sites: dict[str, "Microgrid"]


def shipped_studies() -> list[str]:
    return sorted(path.parent.name for path in SHIPPED.glob(f"*/{CLUSTER_FILE}"))


def find_study(study: str | Path) -> Path:
    """A folder of that name, or else the shipped study."""
    path, shipped = Path(study), shipped_studies()
    if (path / CLUSTER_FILE).is_file():
        return path
    if str(study) in shipped:
        return SHIPPED / study
    if path.name == CLUSTER_FILE and path.is_file():
        return path.parent
    cause = f"this folder has no {CLUSTER_FILE}." if path.is_dir() else "there is no such study."
    nearest = " or ".join(closest(path.name, shipped))
    fix = f"Give a study's folder, or one of: {', '.join(shipped)}."
    fix = f"Did you mean {nearest}? {fix}" if nearest else fix
    if path.exists():
        fix = fix_for_misnamed((path if path.is_dir() else path.parent) / CLUSTER_FILE) or fix
    raise InputError(Problem(str(study), cause, fix))


def load_study(study: str | Path, day: Day | None = None) -> StudyData:
    """Raises InputError with the faults of all microgrids together."""
    from tieline_agent.site.reader import load_microgrid

    folder = find_study(study)
    cluster = load_cluster(folder / CLUSTER_FILE, day)
    sites, problems = {}, list[Problem]()
    for name in cluster.microgrids:
        try:
            sites[name] = load_microgrid(folder / name, cluster, name)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return StudyData(folder, cluster, sites)
