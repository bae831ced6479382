"""`tieline audit`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import ExitCode


def audit(
    study: flags.StudyOrMicrogrid,
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder given to --out.")],
    cluster: flags.ClusterFile = None,
    frames: Annotated[
        bool, typer.Option("--frames", help="Print every frame as a line of JSON instead.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the audit as JSON.")] = False,
) -> None:
    """Show what left a site, and what others could infer from it."""
    from tieline.audit import audit as examine
    from tieline.audit.account import account
    from tieline.audit.traffic import readable_frames
    from tieline.studies.overview import load_for_check
    from tieline_agent.session.transcript import FILE_NAME
    from tieline_agent.site.carry import read_origin
    from tieline_protocol.storage.files import SUMMARY_FILE
    from tieline_protocol.storage.plans import PLANS_FOLDER

    paths = sorted(results.glob(f"*/{FILE_NAME}")) or list(results.glob(FILE_NAME))
    folders = {path.resolve().parent.name: path.parent for path in paths}
    if (plans := results.resolve().parent).name == PLANS_FOLDER and results in folders.values():
        if not frames:
            cause = "the estimates need the true series, which a live plan does not keep."
            raise InputError(Problem(str(results), cause, "Add --frames, to read what was sent."))
        folders = {plans.parent.name: results}
    summaries = [path for each in folders.values() if (path := each / SUMMARY_FILE).exists()]
    data = load_for_check(study, cluster, read_origin(summaries[0]).day if summaries else None)
    if not (names := [name for name in data.sites if name in folders]):
        cause = f"holds no transcript of {', '.join(data.sites)}."
        raise InputError(Problem(str(results), cause, "Give the --out of one negotiated day."))
    if frames:
        for name in names:
            for frame in readable_frames(folders[name]):
                print(json.dumps({"member": name, **frame}))
        return
    audits = {name: examine(folders[name], data.sites[name], data.cluster) for name in names}
    text = harmless("\n\n".join(map(account, audits.values())))
    print(json.dumps({"format": 1, "microgrids": audits}) if as_json else text)
    if any(each["schema_faults"] or each["transcript_holes"] for each in audits.values()):
        raise typer.Exit(ExitCode.FAILED)
