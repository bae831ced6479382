"""The examples in docs/series.md are read as the page says."""

import re

from ruamel.yaml import YAML

from tests.support import ROOT
from tests.support.exports import moments, study_of, table
from tests.support.studies import site
from tieline.studies.exports import survey
from tieline.studies.load import load_study
from tieline_agent.series.survey.account import describe

PAGE = ROOT / "docs" / "series.md"


def test_the_ways_to_write_a_series(tmp_path):
    (tmp_path / "A").mkdir()
    export = table("Time,Name,LBMP ($/MWHr)", lambda t, _: f"{t:%F %R},N.Y.C.,{t.hour}")
    (tmp_path / "A/day-ahead.csv").write_text(export)
    at_five_pm = []
    for block in re.findall(r"```yaml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        keys = YAML(typ="safe", pure=True).load(block)
        read = load_study(study_of(tmp_path, site(**keys))).sites["A"]
        at_five_pm.append(round(read.load[17] * 1000 if "load" in keys else read.grid.price[17]))
    assert at_five_pm == [20, 18, 320, 17, 210]


def test_what_tieline_series_prints(tmp_path):
    times = moments(minutes=30, around=2)[48:193]
    rows = [f"{t:%F %R},{48_213.5 + n}" for n, t in enumerate(times)]
    (tmp_path / "meter.csv").write_text("\n".join(["Time,Reading (kWh)", *rows]))
    (tmp_path / "microgrid.yaml").touch()
    assert describe(survey(tmp_path / "meter.csv", None, "")) in PAGE.read_text(encoding="utf-8")
