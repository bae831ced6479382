"""`tieline check`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline_protocol.errors import InputError


def check(
    study: flags.StudyOrMicrogrid,
    cluster: flags.ClusterFile = None,
    date: flags.Date = None,
    look_ahead: flags.LookAhead = None,
    as_json: Annotated[
        bool,
        typer.Option("--json", help="Print every key as it was read, and each series by step."),
    ] = False,
) -> None:
    """Find faults in the files and show how they were read, without solving."""
    from tieline.studies.overview import describe, facts, load_for_check, notices_of

    try:
        data = load_for_check(study, cluster, flags.day_of(date, look_ahead))
        notices = notices_of(data, study, cluster)
    except InputError as error:
        if as_json:
            print(json.dumps({"format": 1, "problems": [asdict(each) for each in error.problems]}))
        raise
    print(json.dumps(facts(data, notices)) if as_json else harmless(describe(data, notices)))
