"""Recheck saved results against every rule, with no use of the optimisation model."""

from dataclasses import replace
from pathlib import Path

from tieline.verify import agreement
from tieline.verify.buses import check_bus
from tieline.verify.devices import check_seam
from tieline.verify.findings import Inspector, Verdict, Violation
from tieline.verify.member import Member, check_member
from tieline.verify.scope import Scope
from tieline.verify.seams import Seam
from tieline.verify.signatures import SignatureCheck
from tieline_agent.site.carry import read_origin, starting_from
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json

__all__ = ["Verdict", "Violation", "verify"]

_NEEDS_OTHERS = (
    "that each neighbour holds the same flows and prices (compare your exchanges.csv with theirs)",
    "that the other members hold the same agreement, and can run it",
    "that the payments sum to zero",
    "the totals of the whole study",
)
_NEEDS_THE_BUS = "that the bus balances, and that its members together keep within its limits"


def verify(
    study: str | Path, results: Path, cluster_file: Path | None = None, keys: Path | None = None
) -> Verdict:
    """`results` holds the members' folders, or a folder of those for each day.

    `study` may be one microgrid's folder, with the cluster file given or beside it. `keys` is a
    folder of public keys, to trust in place of those saved with the signatures.
    """
    scope, verdict = Scope.of(study, cluster_file), Verdict()
    names, is_one_day = scope.names, bool(scope.folders_in(results))
    days = (
        [results] if is_one_day else list(filter(scope.folders_in, sorted(results.glob("*-*-*"))))
    )
    if not days:
        cause = f"holds no results of {', '.join(names[:5])}."
        raise InputError(Problem(str(results), cause, "Give the folder that a run wrote to."))
    totals: dict[str, dict[str, float]] = {name: {} for name in names}
    yesterday: tuple[dict[str, Member], Timeline] | None = None
    signatures = SignatureCheck(keys)
    for folder in days:
        members, check = _verify_day(scope, folder, verdict, signatures)
        for name, member in members.items():
            for key, value in member.figures.items():
                totals[name][key] = totals[name].get(key, 0.0) + value
            if yesterday and name in yesterday[0]:
                own = replace(check, place=str(folder / name))
                _verify_seam(yesterday[0][name], yesterday[1], member, own)
        yesterday = members, check.timeline
    verdict.notes += signatures.notes()
    if not is_one_day:
        verdict.notes.append(f"{len(days)} days, with the seams between them.")
        if scope.is_whole and (path := results / SUMMARY_FILE).exists():
            least = len(days) * sum(each.least_scale for each in members.values())
            agreement.check_totals(read_json(path), totals, least, replace(check, place=str(path)))
    if not scope.is_whole:
        is_on_bus = any(member.summary.get("bus") for member in members.values())
        verdict.unchecked = _NEEDS_OTHERS + (_NEEDS_THE_BUS,) * is_on_bus
    verdict.expected_cost = sum(own.get("expected_cost", 0.0) for own in totals.values())
    return verdict


def _verify_seam(before: Member, timeline: Timeline, after: Member, check: Inspector) -> None:
    """`timeline` is that of the day before."""
    seam = Seam(before.saved, before.rules, timeline, check)
    if seam.time.timestamp() != check.timeline.begins.timestamp():
        check.fail("seam", f"the day before ends at {seam.time.isoformat()}.")
    for old, new in zip(before.site.devices.values(), after.site.devices.values(), strict=True):
        check_seam(seam, old, new)


def _verify_day(
    scope: Scope, folder: Path, verdict: Verdict, signatures: SignatureCheck
) -> tuple[dict[str, Member], Inspector]:
    folders = scope.folders_in(folder)
    summaries = {name: read_json(each / SUMMARY_FILE) for name, each in folders.items()}
    origins = {name: read_origin(each / SUMMARY_FILE) for name, each in folders.items()}
    study = scope.load(next(iter(origins.values())).day)
    cluster, timeline = study.cluster, Timeline.of(study.cluster)
    check = Inspector(str(folder), timeline, verdict)
    members = {}
    for name, summary in summaries.items():
        site = starting_from(study.sites[name], origins[name].start, timeline)
        own = replace(check, place=str(folders[name]))
        members[name] = check_member(folders[name], site, cluster, summary, own)
        agreement.check_own_part(cluster, members[name], own)
    signatures.check_day(cluster, members, folders, check)
    if not scope.is_whole:
        return members, check
    agreement.check_lines(cluster, members, check)
    for bus in cluster.buses:
        check_bus(bus, members, check)
    agreement.check_statuses(cluster, members, check)
    agreement.check_payments(members, check)
    if (path := folder / SUMMARY_FILE).exists():
        figures = {name: each.summary | each.figures for name, each in members.items()}
        least = sum(each.least_scale for each in members.values())
        agreement.check_totals(read_json(path), figures, least, replace(check, place=str(path)))
    return members, check
