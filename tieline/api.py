"""The Python interface. docs/python.md shows it at work."""

import datetime
import math
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TypeAlias

from tieline.backtest import backtest
from tieline.billing import bill_everyone, bill_owner
from tieline.billing.files import BILL_FILE, STATEMENT_FILE
from tieline.launch.days import launch_days
from tieline.launch.launcher import launch
from tieline.launch.options import Method, RunOptions
from tieline.report import REPORT_FILE
from tieline.results.tables import TableName, read_table
from tieline.studies.load import find_study, load_study
from tieline.studies.vary import anchor_files, plain, write_study, write_variant
from tieline.verify import verify
from tieline_protocol.documents.units import DURATION
from tieline_protocol.errors import BadValueError, InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json

PathLike: TypeAlias = str | os.PathLike[str]


class Results:
    """The folder that a run wrote."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).resolve()
        self.summary: dict[str, Any] = read_json(self.folder / SUMMARY_FILE)
        """The content of summary.json."""
        if "microgrids" not in self.summary:
            cause = "holds one party's results, not a whole run's."
            raise InputError(Problem(str(folder), cause, "Give the folder that `run` wrote."))

    @property
    def report(self) -> Path:
        """The page that sums up the run."""
        return self.folder / REPORT_FILE

    def table(self, name: TableName) -> list[dict[str, Any]]:
        """A dictionary for each row, which `pandas.DataFrame` takes as it is."""
        return read_table(self.folder, name)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"


class Study:
    """A study's folder, or a shipped study by name. Faults in its files raise InputError."""

    def __init__(self, study: PathLike) -> None:
        self.folder = find_study(os.fspath(study)).resolve()
        self.microgrids: tuple[str, ...] = load_study(self.folder).cluster.microgrids
        """The members' names."""

    @classmethod
    def build(
        cls,
        folder: PathLike,
        *,
        cluster: Mapping[str, Any],
        microgrids: Mapping[str, Mapping[str, Any]],
    ) -> Self:
        """Write a study into a new folder. The mappings take the keys of the YAML files."""
        sites = {
            name: plain({"format": 1, "name": name, **own}) for name, own in microgrids.items()
        }
        for site in sites.values():
            anchor_files(site, Path.cwd())
        with _new_folder(folder) as path:
            shared = {"format": 1, "name": path.name, **cluster, "microgrids": list(microgrids)}
            write_study(path, shared, sites)
            return cls(path)

    def vary(self, folder: PathLike, changes: Mapping[str, Any]) -> Self:
        """Write a copy into a new folder, with keys changed. They are those of `tieline sweep`."""
        with _new_folder(folder) as path:
            write_variant(self.folder, path, changes)
            return type(self)(path)

    def run(
        self,
        out: PathLike | None = None,
        *,
        method: Method = "negotiate",
        time_limit: float | None = None,
        certify: bool = False,
        date: datetime.date | None = None,
        days: int | None = None,
        look_ahead: str | None = None,
        after: Results | PathLike | None = None,
        start_from: Results | PathLike | None = None,
    ) -> Results:
        """As `tieline run`. A run that does not balance returns too: see `summary["status"]`."""
        if time_limit is not None and not 0 < time_limit < math.inf:
            raise InputError(Problem("time_limit", f"{time_limit} is no time.", "Give seconds."))
        _require_date(date)
        try:
            hours = None if look_ahead is None else DURATION.parse(look_ahead)
        except BadValueError as error:
            raise InputError(Problem("look_ahead", error.cause, error.fix)) from None
        options = RunOptions(
            method=method,
            time_limit=time_limit,
            certify=certify,
            date=date,
            look_ahead=hours,
            after=_path(after),
            start_from=_path(start_from),
        )
        folder = None if out is None else Path(out)
        if days is None:
            return Results(launch(self.folder, folder, options).folder)
        return Results(launch_days(self.folder, folder, options, days).folder)

    def backtest(
        self,
        out: PathLike | None = None,
        *,
        days: int,
        date: datetime.date | None = None,
        hold_meter: bool = False,
    ) -> Results:
        """As `tieline backtest`. It reads every owner's files in this process."""
        _require_date(date)
        return Results(backtest(self.folder, _path(out), days, date, hold_meter=hold_meter))

    def verify(self, results: Results | PathLike) -> list[str]:
        """As `tieline verify`: a sentence for each broken rule, so none if every rule holds."""
        folder = results.folder if isinstance(results, Results) else Path(results)
        return list(map(str, verify(self.folder, folder).violations))

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"


def bill(
    results: Results | PathLike,
    month: str,
    *,
    cluster: PathLike | None = None,
    out: PathLike | None = None,
) -> dict[str, Any]:
    """As `tieline bill`, from every owner's record. Returns the content of bill.json."""
    folder = results.folder if isinstance(results, Results) else Path(results)
    return read_json(bill_everyone(folder, _path(cluster), month, _path(out))[0] / BILL_FILE)


def statement(
    results: PathLike,
    month: str,
    *,
    owner: str,
    keys: PathLike,
    sums: PathLike,
    secret: PathLike | None = None,
    cluster: PathLike | None = None,
    out: PathLike | None = None,
) -> dict[str, Any] | None:
    """As `tieline bill --owner`. Returns statement.json's content, or None while it waits."""
    given = Path(results), _path(cluster), month, _path(out)
    found = bill_owner(*given, owner=owner, keys=Path(keys), sums=Path(sums), secret=_path(secret))
    return read_json(found / STATEMENT_FILE) if isinstance(found, Path) else None


def _path(given: Results | PathLike | None) -> Path | None:
    if isinstance(given, Results):
        return given.folder
    return None if given is None else Path(given)


def _require_date(date: object) -> None:
    if date is not None and not isinstance(date, datetime.date):
        fix = "Give a datetime.date, or a datetime.datetime to start at that step."
        raise InputError(Problem("date", f"{date!r} is not a date.", fix))


@contextmanager
def _new_folder(folder: PathLike) -> Iterator[Path]:
    """After bad input it is emptied again, so that the mended call can use it."""
    path = Path(folder).resolve()
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        cause = "is not an empty folder, and a study never replaces files."
        raise InputError(Problem(str(folder), cause, "Choose another, or load it with Study()."))
    was_there = path.exists()
    try:
        yield path
    except InputError:
        shutil.rmtree(path, ignore_errors=True)
        if was_there:
            path.mkdir(exist_ok=True)
        raise
