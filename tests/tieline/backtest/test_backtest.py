import csv
import shutil
from datetime import date
from pathlib import Path

import pytest

import tieline
from benchmarks.clusters import write_study
from tests.support import commands
from tests.support.browser import checked_text, chromium
from tests.support.plans import ODD_SITE
from tests.support.studies import line, site, store
from tests.tieline.simulation.test_plant import EVERYTHING
from tieline.backtest import play_period
from tieline.report import rebuild_reports
from tieline.report.backtest import closing_lines
from tieline.studies.period import Period
from tieline_protocol.cluster.cluster_file import load_cluster

HORIZON = {"start": "2026-06-01", "length": "1 day", "step": "4 h", "commitment_period": "4 h"}
USUAL = {ODD_SITE: [1, 1, -3, -3, 2, 1], "B": [1, 1, 2, 2, 2, 1]}


def street(folder, today=USUAL, **bus):
    """Three days of meter files, in steps of four hours. The last is `today`."""

    def metered(column):
        return {"file": "meter.csv", "column": column, "unit": "MW"}

    tariff = {"unit": "USD/MWh", "values": [20, 20, 50, 50, 90, 50]}
    plain = site(metered("load"), tariff, grid={"export_price": "5 USD/MWh"})
    battery = store(12, 2, charge_efficiency=0.9, final_energy="initial")
    sunny = plain | {
        "renewables": [{"name": "roof", "power": metered("sun")}],
        "storage": [battery],
    }
    buses = [{"name": "bus", "members": [*USUAL], "capacity": "5 MW", "fee": "1 USD/MWh", **bus}]
    keys = {"currency": "USD", "horizon": HORIZON, "exchange": "always", "buses": buses}
    write_study(folder, keys, {ODD_SITE: sunny, "B": plain})
    for name, usual in USUAL.items():
        days = {"05-30": usual, "05-31": usual, "06-01": today[name]}
        rows = [
            f"2026-{day}T{4 * step:02}:00Z,{max(net, 0)},{max(-net, 0)}"
            for day, nets in days.items()
            for step, net in enumerate(nets)
        ]
        (folder / name / "meter.csv").write_text("\n".join(["time,load,sun", *rows, ""]))
    return folder


def played(folder, **keys):
    return tieline.Study(street(folder / "study", **keys)).backtest(folder / "out", days=1)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return played(tmp_path_factory.mktemp("usual"))


def test_the_inverters_rule_costs_what_it_does_on_paper(usual):
    # The battery takes 2 MW and then 4/3, so B gets 1 MW and then 5/3 from the bus.
    shared, alone = 4 * (1 + 5 / 3), 4 * (20 * 4 + 50 * 4 + 90 * 2 + 50)

    assert usual.summary["alone_cost"] == pytest.approx(alone - 5 * shared)
    assert usual.summary["self_consumption_cost"] == pytest.approx(alone - 49 * shared)


def test_with_forecasts_that_come_true_little_is_lost_to_perfect_foresight(usual):
    summary, owners = usual.summary, usual.table("microgrids")

    assert summary["share_of_saving"] > 0.95
    for key in ("self_consumption_cost", "realised_cost", "perfect_foresight_cost"):
        assert sum(own[key] for own in owners) == pytest.approx(summary[key])
    assert sum(row["realised_cost"] for row in usual.table("steps")) == pytest.approx(
        summary["realised_cost"]
    )


def test_the_bill_of_a_backtest_and_the_utilitys_come_to_its_cost(usual):
    for name, own in tieline.bill(usual, "2026-06")["owners"].items():
        cost = usual.summary["microgrids"][name]["realised_cost"]
        assert own["amount_due"] + own["utility_cost"] == pytest.approx(cost)


def test_changing_the_afternoons_readings_leaves_the_morning_as_it_was(usual, tmp_path):
    other = played(tmp_path, today={ODD_SITE: [1, 1, -3, 0, 4, 0], "B": [1, 1, 2, 500, 0, 3]})

    for name in USUAL:
        first, second = (
            (each.folder / name / "realised.csv").read_text() for each in (usual, other)
        )
        noon = first.index("2026-06-01T12:00")
        assert first[:noon] == second[:noon]
        assert first[noon:] != second[noon:]
    assert other.summary["microgrids"]["B"]["forecast_errors"]["load"]["next_step"]["mean_error_kw"]


@pytest.mark.parametrize("hold_meter", [False, True])
def test_a_store_answers_a_surprise_within_its_step_only_if_asked(usual, tmp_path, hold_meter):
    study = tieline.Study(street(tmp_path / "study", USUAL | {ODD_SITE: [1, 1, -3, -1, 2, 1]}))
    dull = study.backtest(tmp_path / "out", days=1, hold_meter=hold_meter)

    def at_noon(results):
        with (results.folder / ODD_SITE / "realised.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if "T12:00" in row["time"]]
        return [row for row in rows if row["kind"] == "storage"]

    assert (at_noon(dull) != at_noon(usual)) == hold_meter == dull.summary["hold_meter"]


def test_the_stores_last_level_is_priced_in_a_warning(usual):
    stored = usual.summary["stored_change_mwh"]
    emptier = stored | {"realised": stored["self_consumption"] - 100}

    lines = closing_lines(usual.folder, usual.summary | {"stored_change_mwh": emptier})
    assert "less in store than the inverters' own rule" in lines
    assert "worth 2,000.00 USD" in lines


def test_a_plan_that_resells_the_utilitys_power_on_a_bus_is_pointed_out(usual, tmp_path):
    study = tieline.Study(street(tmp_path / "study"))
    unlike = study.vary(tmp_path / "unlike", {"B:grid.price": "10 USD/MWh"})
    found = unlike.backtest(tmp_path / "out", days=1)

    assert found.summary["microgrids"]["B"]["resold_mwh"] > 1
    assert "The plans of B passed" in found.report.read_text()
    assert "The plans of" not in usual.report.read_text()


def test_each_model_is_built_once_and_then_updated(usual):
    assert (usual.summary["models_built"], usual.summary["models_updated"]) == (2, 2 * 5)


def test_workers_give_the_same_results_and_report_every_fault(usual, tmp_path, caplog):
    study = street(tmp_path / "study")
    cluster = load_cluster(study / "cluster.yaml")
    out = play_period(study, tmp_path / "out", Period(cluster, 0, 6), processes=2)

    for name in USUAL:
        first, second = ((each / name / "realised.csv").read_text() for each in (usual.folder, out))
        assert first == second
    with pytest.raises(tieline.InputError) as raised:
        play_period(study, tmp_path / "later", Period(cluster, 0, 7), processes=2)
    assert {Path(each.place).parent.name for each in raised.value.problems} == {*USUAL}
    assert not caplog.text


def test_a_margin_keeps_a_forecast_error_from_passing_the_shared_limit(tmp_path):
    # Charging fills the transformer at night, when B takes 0.4 MW more than it ever has.
    today = USUAL | {"B": [1.4, 1, 2, 2, 2, 1]}
    bare, wary = (
        played(tmp_path / margin, today=today, import_limit="2.5 MW", margin=margin)
        for margin in ("0 MW", "0.4 MW")
    )

    passed, kept = (
        each.summary["buses"]["bus"]["import_limit"]["realised"] for each in (bare, wary)
    )
    first = bare.table("shared_limits")[0]
    assert passed["steps_passed"] == 1
    assert passed["most_excess_mw"] == pytest.approx(first["realised_import_mw"] - 2.5)
    assert passed["excess_mwh"] == pytest.approx(4 * passed["most_excess_mw"])
    assert "was passed in 1 of 6 steps" in bare.report.read_text()
    assert kept["steps_passed"] == 0


@pytest.mark.parametrize(
    ("bus", "words"),
    [({}, "no limit to keep clear of"), ({"import_limit": "1 kW"}, "more than any limit")],
)
def test_a_margin_needs_a_limit_that_holds_it(tmp_path, bus, words):
    with pytest.raises(tieline.InputError, match=words):
        tieline.Study(street(tmp_path, margin="2 kW", **bus))


def test_days_that_the_meters_do_not_cover_are_refused(tmp_path):
    study = tieline.Study(street(tmp_path / "study"))

    with pytest.raises(tieline.InputError, match="load has no value at 2026-06-02 00:00"):
        study.backtest(tmp_path / "out", days=3, date=date(2026, 5, 31))
    assert not (tmp_path / "out").exists()


def test_a_gap_inside_a_file_is_told_from_its_end(tmp_path):
    meter = street(tmp_path / "study") / "B" / "meter.csv"
    meter.write_text(meter.read_text().replace("05-31T08:00Z,2", "05-31T08:00Z,"))

    with pytest.raises(tieline.InputError, match="no value from 2026-05-31 08:00") as caught:
        tieline.Study(tmp_path / "study").backtest(tmp_path / "out", days=1, date=date(2026, 5, 31))
    assert "Add `gaps: interpolate`" in str(caught.value) and "--days" not in str(caught.value)


def test_a_backtest_never_adds_to_a_meter_record(usual, tmp_path):
    shutil.copytree(usual.folder / "B", tmp_path / "out" / "B")

    with pytest.raises(tieline.InputError, match="is not empty"):
        played(tmp_path)
    assert (tmp_path / "out" / "B" / "meter" / "2026-06.csv").exists()


def test_every_kind_of_device_plays_over_a_lossy_line(tmp_path):
    keys = {"currency": "USD", "horizon": {"start": "2026-06-01"}, "exchange": "always"}
    keys["tie_lines"] = [line(loss=0.1, fee="1 USD/MWh")]
    study = write_study(tmp_path / "study", keys, {"A": EVERYTHING, "B": site(price="30 USD/MWh")})
    out = play_period(study, tmp_path / "out", Period(load_cluster(study / "cluster.yaml"), 5, 3))

    owners = commands.summary_of(out)["microgrids"].values()
    assert [own["steps_by_status"] for own in owners] == [{"agreed": 3}] * 2
    assert sum(own["payment"] for own in owners) == pytest.approx(0, abs=1e-6)
    flows = []
    for name in "AB":
        with (out / name / "realised.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if row["kind"] == "exchange"]
        flows.append([float(row["power_mw"]) for row in rows])
    for ends in zip(*flows, strict=True):
        assert max(ends) == pytest.approx(-0.9 * min(ends), abs=1e-6)
    assert max(flows[0]) > 0.1


@pytest.mark.slow
def test_the_pages_fit_a_phone_and_can_be_written_again(usual):
    tieline.bill(usual, "2026-06")
    page, bills = usual.report.read_text(), usual.folder / "bills" / "2026-06"

    assert [each.read_text() for each in rebuild_reports(usual.folder)] == [page]
    with chromium() as browser:
        for folder in (usual.folder, bills, bills / ODD_SITE):
            assert ODD_SITE in checked_text(browser, folder / "report.html")


@pytest.mark.slow
def test_a_new_user_can_backtest_and_bill_the_study_that_init_writes(tmp_path):
    commands.tieline("init", "street", "--meters", cwd=tmp_path)
    done = commands.tieline("backtest", "street", "--days", 1, "--out", "trial", cwd=tmp_path)

    assert "plan 1 of 24" in done.stderr
    assert "less than under the inverters' own rule" in done.stdout
    assert "Due for 2026-06 in EUR" in commands.tieline("bill", "trial", cwd=tmp_path).stdout
