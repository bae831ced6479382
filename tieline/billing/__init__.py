"""A month's statements, from the owners' meter records. docs/backtest.md describes them."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from tieline.billing.figures import Record
from tieline.billing.files import write_overview, write_statement
from tieline.billing.masked import Awaited, HandOver
from tieline.billing.statement import Statement, statements_of
from tieline.studies.load import CLUSTER_FILE
from tieline.studies.period import Period
from tieline_agent.results.meter_record import METER_FOLDER, read_month, record_path
from tieline_protocol.cluster.cluster_file import Cluster, load_cluster
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.transport.keys import Keyring

BILLS_FOLDER = "bills"
_MONTH = re.compile(r"(19|2[01])[0-9]{2}-(0[1-9]|1[0-2])")


def bill_everyone(
    results: Path, cluster_file: Path | None, month: str | None, out: Path | None
) -> list[Path]:
    """Reads every owner's record. Returns a folder for each month, by default all on record."""
    cluster = _cluster(results, cluster_file)
    folders = []
    for each in _months(results, cluster.microgrids, month):
        period = _period(cluster, each)
        records = {name: _record(results, name, period, each) for name in cluster.microgrids}
        statements, folder = statements_of(records), (out or results / BILLS_FOLDER) / each
        for name, statement in statements.items():
            write_statement(folder / name, statement, each)
        write_overview(folder, statements, each)
        folders.append(folder)
    return folders


def bill_owner(
    results: Path,
    cluster_file: Path | None,
    month: str,
    out: Path | None,
    *,
    owner: str,
    keys: Path,
    sums: Path,
    secret: Path | None = None,
) -> Path | Awaited:
    """Reads one record, and hands its masked figures over to the folder `sums`.

    Returns the statement's folder, or else the files that are still awaited.
    """
    cluster = _cluster(results, cluster_file)
    if owner not in cluster.microgrids:
        fix = f"Use one of: {', '.join(cluster.microgrids)}."
        raise InputError(Problem("--owner", f"{owner} is not in the cluster file.", fix))
    record = _record(results, owner, _period(cluster, month), month)
    others = [name for name in cluster.microgrids if name != owner]
    hand_over = HandOver(record, Keyring.load(keys, owner, others, secret), month, sums)
    if awaited := hand_over.go_on():
        return awaited
    folder = (out or results / BILLS_FOLDER) / month / owner
    write_statement(folder, Statement.of(record, hand_over.sums()), month)
    return folder


def _cluster(results: Path, cluster_file: Path | None) -> Cluster:
    if not results.is_dir():
        fix = "Give the --out of a backtest or of live agents."
        raise InputError(Problem(str(results), "there is no such folder.", fix))
    if cluster_file is None and not (results / CLUSTER_FILE).is_file():
        fix = "Give the cluster file with --cluster."
        raise InputError(Problem(str(results), f"this folder has no {CLUSTER_FILE}.", fix))
    return load_cluster(cluster_file or results / CLUSTER_FILE)


def _months(results: Path, owners: Sequence[str], month: str | None) -> list[str]:
    stems = {path.stem for name in owners for path in (results / name / METER_FOLDER).glob("*.csv")}
    if not (found := sorted(filter(_MONTH.fullmatch, stems))):
        fix = "Give the --out of a backtest or of live agents. A one-off run meters nothing."
        raise InputError(Problem(str(results), "holds no meter records.", fix))
    if month is not None and month not in found:
        cause = f"there is no record of {month!r}."
        raise InputError(Problem("--month", cause, f"Use one of: {', '.join(found)}."))
    return [month] if month else found


def _period(cluster: Cluster, month: str) -> Period:
    if not _MONTH.fullmatch(month):
        raise InputError(Problem("--month", f"{month!r} is not a month.", "Write 2026-06."))
    first = date.fromisoformat(f"{month}-01")
    return Period.between(cluster, first, (first + timedelta(days=31)).replace(day=1))


def _record(results: Path, owner: str, period: Period, month: str) -> Record:
    if not (path := record_path(results / owner, month)).exists():
        fix = (
            f"Copy it here from {owner}'s results, or have each owner use --owner and --sums. If "
            f"{owner} took no part in {month}, make an empty file of that name."
        )
        raise InputError(Problem(str(path), f"{owner}'s meter record is missing.", fix))
    return Record.of(owner, period, read_month(results / owner, month), str(path))
