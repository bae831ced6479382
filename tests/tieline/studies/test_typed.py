"""A study typed in other ways is the same study, to everything that reads its files."""

import json
from datetime import date

import pytest
from jsonschema import Draft202012Validator
from typer import Typer
from typer.testing import CliRunner

from tieline.cli import flags
from tieline.deploy.private import copy_microgrid
from tieline.report.outage import _matcher
from tieline.studies.load import load_study
from tieline.studies.overview import describe, facts, notices_of
from tieline.studies.schema import schema_of
from tieline.studies.vary import write_variant
from tieline.verify.scope import Scope
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.cluster.dates import read_moment
from tieline_protocol.documents.document import read_document
from tieline_protocol.errors import InputError

# Each `<usual|other>` is one value in two spellings.
CLUSTER = """\
<format: 1|Format: "1">
name: test
currency: EUR
horizon: {start: <2026-06-01|1 June 2026>, timezone: <Europe/Berlin|europe/berlin>, step: <1 h|60m>}
<exchange: islanded_only|EXCHANGE: Islanded-Only>
islanding:
  probability: <0.02|2 %>
  duration: <2 h|2 hours>
  starts: [<18:00|6pm>]
  notice: <full|Full>
  affects: <each|Each>
microgrids: [A, No-1]
<tie_lines|Tie Lines>:
  - {between: [A, No-1], capacity: {<unit: kW|Unit: KW>, values: [5, 9]}, loss: <0.03|0,03>}
buses:
  - name: street
    members: [A, No-1]
    capacity: <1500 kW|1 500 kw>
    <import_limit|importLimit>: 9 kW
    shares: {A: <1.5|1,5>, No-1: 1}
    masked: <false|No>
"""
SITE = """\
format: 1
<name: A|Name: “A”>
value_of_lost_load: <8 EUR/kWh|€8/kWh>
load:
  <file|File>: meter.csv
  column: Energy-In
  unit: <kWh|kwh>
  timezone: <Europe/Berlin|EUROPE/BERLIN>
  start: <2026-06-01|01.06.2026>
  interval: <12 h|12 hrs>
  where: {Meter-ID: "Yes"}
  decimal: <point|Point>
<grid|Grid>:
  limit: 20 kW
  price:
    unit: <EUR/MWh|€ per MWh>
    <time_of_use|Time-of-Use>:
      - {hours: <[17:00, 24:00]|5pm to midnight>, weekdays: [<Mon-Fri|Mo to Fr>], value: <9.5|9,5>}
    otherwise: <4|"4">
    add: <0.01 EUR/kWh|1 ct/kWh>
  demand_charges:
    - {price: <2 EUR/kW|2 €/kW/month>, months: [<Jun|06>], hours: <[08:00, 20:00]|8h-20h>}
renewables: [{name: "no", power: {unit: <kWh|“KWH”>, values: [24, 48]}, curtailable: <false|off>}]
<generators|GENERATORS>:
  - name: G-1
    cost: <0.25 EUR/kWh|0,25 €/kWh>
    min: <0 kW|0>
    <max: 5 kW|Max: 5 KW>
    must_run: <[[06:00, 09:00], [17:00, 21:00]]|[6am-9am, 17:00–21:00]>
    unavailable: <false|No>
    <initial_state: "on"|initial-state: “On”>
    initial_time: <1.5 h|1h30>
<storage|Storage>:
  - name: battery
    capacity: 10 kWh
    max: 5 kW
    initial_energy: <50 %|50 percent>
    final_energy: <initial|Initial>
    <floor: 0.5 %|Floor: 0,5 %>
adjustable_loads: [{name: pump, max: 2 kW, energy: 4 kWh, window: <[18:00, 23:00]|6pm - 11pm>}]
"""
OTHER = "format: 1\nname: No-1\nvalue_of_lost_load: 1 EUR/kWh\nload: 1 kW\n"


def spelt(text, which):
    parts = [part.split(">") for part in text.split("<")]
    return parts[0][0] + "".join(both.split("|")[which] + rest for both, rest in parts[1:])


def write(folder, which=1, old="", new="", encoding="utf-8"):
    files = {"cluster.yaml": CLUSTER, "A/microgrid.yaml": SITE, "No-1/microgrid.yaml": OTHER}
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(spelt(text, which).replace(old, new), encoding)
    (folder / "A/meter.csv").write_text("Meter-ID,Energy-In\nYes,24\nYes,36\nNo,1\n")
    return folder


def values(folder):
    return json.loads(json.dumps(facts(load_study(folder), []), allow_nan=False))["values"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_every_kind_of_key_is_understood_alike(tmp_path, encoding):
    typed = values(write(tmp_path / "typed", encoding=encoding))
    assert typed == values(write(tmp_path / "usual", 0))
    site, cluster = typed["microgrids"]["A"], typed["cluster"]
    assert site["load_mw"] == pytest.approx([0.002] * 12 + [0.003] * 12)
    assert site["renewables"][0]["power_mw"][0] == pytest.approx(0.002)
    assert site["generators"][0]["must_run"] == [["06:00", "09:00"], ["17:00", "21:00"]]
    assert site["storage"][0]["final_energy_mwh"] == 0.005
    assert site["grid"]["demand_charges"][0]["months"] == ["Jun"]
    assert cluster["buses"][0]["shares"] == {"A": 1.5, "No-1": 1}
    assert cluster["islanding"]["notice_hours"] == "full"


def test_check_shows_the_values_and_notices_keep_their_lines(tmp_path):
    data = load_study(write(tmp_path, 1, "max: 2 kW", "max: 2.000 kW"))
    said = describe(data, notices_of(data, str(tmp_path), None))
    for words in (
        "Outages: probability: 2 %, duration: 2 h, starts: [18:00], affects: each, notice: full.",
        "Tie line from A to No-1: capacity: 5 kW to 9 kW, loss: 3 %.",
        "capacity: 1.5 MW, import_limit: 9 kW, shares: {A: 1.5, No-1: 1.0}, masked: false",
        "cost: 0.25 EUR/kWh, min: 0 kW, max: 5 kW, must_run: [[06:00, 09:00], [17:00, 21:00]]",
        "microgrid.yaml:39: store battery has `floor` at only 0.5 %",
        "microgrid.yaml:40: `2.000 kW` is read as 2 kW.\nWrite `2000 kW` if",
    ):
        assert words in said


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("Max: 5 KW", "Max: 5 mW", 28, "Write `MW`"),
        ("Max: 5 KW", "Max: 5 KW\n    MAX: 6 kW", 29, "`max` is given twice"),
        ("Max: 5 KW", "Max: 5 KW\n    max: 6 kW", 28, "`max` is given twice"),
        ("Max: 5 KW", "Max:5 KW", 28, "Write `Max: 5 KW`"),
        ("limit: 20 kW", "limit:20 kW", 14, "space is missing after `limit:`"),
        ("max: 2 kW", "max:2 kW", 40, "Write `max: 2 kW`"),
        ("- name: G-1", "-name: G-1", 25, "Write `- name: G-1`"),
        ("value: 9,5", "value: 9,500", 18, "`9500` or `9.5`"),
        ("value: 9,5", "value: 9 ct", 18, "convert it to the series' `unit`"),
        ("[24, 48]", "[1,200, 48]", 23, "`1200` or `1.2` for one and `1, 200` for two"),
        ("Mo to Fr", "weekend", 18, "`[Sat-Sun]` or `[Fri-Sat]`"),
        ("meter.csv", "“meter.csv”", 5, "Curly quotes"),
        ("No-1: 1}", "no_1: 1}", 20, "no_1 is not on this bus"),
        ("europe/berlin", "berlin", 4, "Did you mean `Europe/Berlin`?"),
        ("probability: 2 %", "probability: 2", 7, "Write `2 %` or `0.02`"),
        ('Format: "1"', "format: v1", 1, "Write `format: 1`"),
    ],
)
def test_a_fault_has_its_line_and_its_way_out(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as caught:
        load_study(write(tmp_path, 1, old, new))
    (problem,) = caught.value.problems
    assert problem.place.endswith(f".yaml:{line}") and words in str(problem)


def test_names_keep_their_letters(tmp_path):
    data = load_study(write(tmp_path, 1, "G-1", "“Süd”", "cp1252"))
    assert data.sites["A"].generators[0].name == "“Süd”"
    assert any("Windows-1252" in each.cause for each in notices_of(data, str(tmp_path), None))


def test_variants_days_and_bundles_follow_the_other_spellings(tmp_path):
    study = write(tmp_path / "study")
    changes = {"A:Generators.G-1.MAX": "7 KW", "Buses.street.Shares.No-1": "2,5"}
    write_variant(study, tmp_path / "variant", changes)
    varied = load_study(tmp_path / "variant")
    assert varied.sites["A"].generators[0].max == 0.007
    assert varied.cluster.buses[0].shares == {"A": 1.5, "No-1": 2.5}
    copy_microgrid(study / "A", tmp_path / "bundle")
    assert (tmp_path / "bundle/meter.csv").is_file()
    assert Scope.of(study / "A", None).names == ("A",)
    later = write(tmp_path / "later", 1, "horizon: {start", "Horizon: {Start")
    assert load_study(later, Day(date(2026, 6, 1))).cluster.horizon.start.day == 1


@pytest.mark.parametrize("name", ["cluster.yaml", "A/microgrid.yaml"])
def test_the_schema_takes_them_and_still_finds_faults(tmp_path, name):
    path = write(tmp_path) / name
    validator, data = Draft202012Validator(schema_of(path.stem)), read_document(path).data
    assert [error.message for error in validator.iter_errors(data)] == []
    assert not validator.is_valid({key: data[key] for key in data if key.lower() != "name"})
    assert not validator.is_valid(data | {"NAME": []})


@pytest.mark.parametrize(
    ("typed", "said"),
    [("90", "90.0"), ("1,5", "1.5"), ("5min", "300.0"), ("1h30", "5400.0"), ("1,500", None)],
)
def test_a_time_limit_takes_any_length_of_time(typed, said):
    app = Typer()

    @app.command()
    def show(time_limit: flags.Limit = None, patience: flags.Patience = 60.0):
        print(time_limit, patience)

    result = CliRunner().invoke(app, ["--time-limit", typed])
    assert (result.exit_code, result.stdout) == ((0, f"{said} 60.0\n") if said else (2, ""))


def test_flags_take_dates_and_times_as_the_files_do():
    assert flags.day_of("25.10.2026", "6 hours") == Day(date(2026, 10, 25), 6.0)
    with pytest.raises(InputError, match=r"2026-02-01.*2026-01-02"):
        flags.day_of("01/02/2026", None)
    moment = read_moment("2026-10-25T18:00+01:00")
    typed = ["6pm", "25.10.2026 6 PM", "6am", "26.10.2026 6pm"]
    assert [_matcher(each)(moment) for each in typed] == [True, True, False, False]
