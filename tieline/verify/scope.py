"""Whose files a verification has: a whole study's, or one owner's."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tieline.studies.load import CLUSTER_FILE, StudyData, find_study, load_study
from tieline.studies.overview import load_for_check
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.documents.document import read_document
from tieline_protocol.documents.spelling import unquoted
from tieline_protocol.storage.files import SUMMARY_FILE, read_json


@dataclass(frozen=True)
class Scope:
    folder: Path
    cluster_file: Path | None
    names: tuple[str, ...]
    is_whole: bool

    @classmethod
    def of(cls, study: str | Path, cluster_file: Path | None) -> Self:
        folder = Path(study)
        is_site = (folder / FILE_NAME).is_file() and not (folder / CLUSTER_FILE).is_file()
        if cluster_file is None and not is_site:
            folder = find_study(study)
            return cls(folder, None, load_cluster(folder / CLUSTER_FILE).microgrids, is_whole=True)
        # The site is read in full only for the results' own days, which its series must cover.
        keys = read_document(folder / FILE_NAME, Microgrid).data
        name = keys.get("name") if isinstance(keys, dict) else None
        if not isinstance(name, str) or name != unquoted(name):
            (name,) = load_for_check(str(folder), cluster_file, None).sites
        return cls(folder, cluster_file, (name,), is_whole=False)

    def load(self, day: Day) -> StudyData:
        if self.is_whole:
            return load_study(self.folder, day)
        return load_for_check(str(self.folder), self.cluster_file, day)

    def folders_in(self, results: Path) -> dict[str, Path]:
        """The members' result folders of one day. An owner may give its own folder itself."""
        found = {name: results / name for name in self.names}
        found = {name: each for name, each in found.items() if (each / SUMMARY_FILE).is_file()}
        if not found and not self.is_whole and (path := results / SUMMARY_FILE).is_file():
            return {name: results for name in self.names if read_json(path).get("name") == name}
        return found
