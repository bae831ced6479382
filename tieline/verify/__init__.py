"""Recheck saved results against every rule, with no use of the optimisation model."""

from dataclasses import replace
from pathlib import Path

from tieline.studies.load import CLUSTER_FILE, find_study, load_study
from tieline.verify import agreement
from tieline.verify.findings import Inspector, Verdict, Violation
from tieline.verify.member import Member, check_member
from tieline.verify.seams import check_seam
from tieline_agent.site.carry import read_origin, starting_from
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json

__all__ = ["Verdict", "Violation", "verify"]


def verify(study: str | Path, results: Path) -> Verdict:
    """`results` holds the members' folders, or a folder of those for each day."""
    source, verdict = find_study(study), Verdict()
    names = load_cluster(source / CLUSTER_FILE).microgrids

    def has_members(folder: Path) -> bool:
        return any((folder / name / SUMMARY_FILE).is_file() for name in names)

    is_one_day = has_members(results)
    days = [results] if is_one_day else list(filter(has_members, sorted(results.glob("*-*-*"))))
    if not days:
        cause = f"holds no results of {', '.join(names[:5])}."
        raise InputError(Problem(str(results), cause, "Give the folder that a run wrote to."))
    totals: dict[str, dict[str, float]] = {name: {} for name in names}
    yesterday: tuple[dict[str, Member], Timeline] | None = None
    for folder in days:
        members, check = _verify_day(source, names, folder, verdict)
        for name, member in members.items():
            for key, value in member.figures.items():
                totals[name][key] = totals[name].get(key, 0.0) + value
            if yesterday and name in yesterday[0]:
                own = replace(check, place=str(folder / name))
                check_seam(yesterday[0][name], yesterday[1], member, own)
        yesterday = members, check.timeline
    if not is_one_day:
        verdict.notes.append(f"{len(days)} days, with the seams between them.")
        if (path := results / SUMMARY_FILE).exists():
            agreement.check_totals(read_json(path), totals, replace(check, place=str(path)))
    verdict.expected_cost = sum(own.get("expected_cost", 0.0) for own in totals.values())
    return verdict


def _verify_day(
    source: Path, names: tuple[str, ...], folder: Path, verdict: Verdict
) -> tuple[dict[str, Member], Inspector]:
    paths = {name: folder / name / SUMMARY_FILE for name in names}
    summaries = {name: read_json(path) for name, path in paths.items() if path.is_file()}
    origins = {name: read_origin(paths[name]) for name in summaries}
    study = load_study(source, next(iter(origins.values())).day)
    cluster, timeline = study.cluster, Timeline.of(study.cluster)
    check = Inspector(str(folder), timeline, verdict)
    members = {}
    for name, summary in summaries.items():
        site = starting_from(study.sites[name], origins[name].start, timeline)
        own = replace(check, place=str(folder / name))
        members[name] = check_member(folder / name, site, cluster, summary, own)
    agreement.check_lines(cluster, members, check)
    agreement.check_statuses(cluster, members, check)
    agreement.check_payments(cluster, members, check)
    if (path := folder / SUMMARY_FILE).exists():
        figures = {name: each.summary | each.figures for name, each in members.items()}
        agreement.check_totals(read_json(path), figures, replace(check, place=str(path)))
    return members, check
