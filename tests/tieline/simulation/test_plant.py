import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.clusters import write_study
from tests.support.plans import START, at, home_plan, plans_of
from tests.support.studies import OVERNIGHT, cluster, generator, mw, site, store
from tieline.simulation.plant import Plant
from tieline.studies.load import load_study
from tieline_agent.devices.schedule import UTILITY_IMPORT, Signal
from tieline_agent.rolling.measurement import check_measurement
from tieline_agent.rolling.setpoints import DeviceSetpoint, Setpoints, setpoints_at
from tieline_protocol.cluster.timeline import Timeline

EVERYTHING = OVERNIGHT | {
    "load": mw(*[1, 2, 3, 0.5] * 6),
    "load_tiers": [{"name": "spare", "share": 0.2, "value_of_lost_load": "70 USD/MWh"}],
    "renewables": [{"name": "roof", "power": mw(*[0] * 8, *[4] * 8, *[0] * 8)}],
    "storage": [
        store(4, 2, charge_efficiency=0.9, discharge_efficiency=0.8, self_discharge="1 %/h")
        | {"initial_energy": "2 MWh", "floor": "0.5 MWh", "wear_cost": "1 USD/MWh"}
    ],
    "generators": [
        generator(50, 2, min="0.5 MW", ramp="1 MW/h", min_up="2 h", start_up_cost="5 USD")
    ],
    "inverters": [{"name": "hybrid", "max": "3 MW", "devices": ["roof", "S"]}],
    "grid": OVERNIGHT["grid"]
    | {"limit": "6 MW", "export_price": "10 USD/MWh", "demand_charge": "0 USD/kW"}
    | {"demand_charges": []},
}
SIGNS = {"demand": 1, "charge": 1, "power": 1, "used": -1, "output": -1, "discharge": -1}


def loaded(folder, keys, hours=4):
    study = load_study(write_study(folder, cluster(hours), {"A": keys}))
    return study.sites["A"], Timeline.of(study.cluster)


def told(band=(None, None), **devices):
    devices = {name: DeviceSetpoint(kind="", **keys) for name, keys in devices.items()}
    edges = dict(zip(("meter_least_kw", "meter_most_kw"), band, strict=True))
    return Setpoints(status="agreed", valid_from=START, valid_until=START, devices=devices, **edges)


def column(steps, *signal):
    return pytest.approx([each.dispatch[Signal(*signal)] for each in steps], abs=1e-6)


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("all"), cluster(24), {"A": EVERYTHING})
    return plans_of(folder)["A"]


def test_with_no_forecast_error_every_kind_of_device_does_what_the_plan_says(everything):
    plan, plant = everything, Plant(everything.site)
    steps = [plant.step(setpoints_at(plan, at(t)), plan.site, plan.timeline, t) for t in range(24)]

    for signal, planned in plan.deal.schedule.dispatch.items():
        assert planned.tolist() == column(steps, *signal), signal
    grid, power = plan.site.grid, plan.deal.schedule.dispatch[UTILITY_IMPORT]
    energy = power.clip(min=0) @ grid.price + power.clip(max=0) @ grid.export_price
    cost = energy + sum(each.cost for each in steps)
    assert cost == pytest.approx(plan.deal.schedule.expected_cost, abs=1e-3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.randoms(use_true_random=True))
def test_no_set_point_takes_a_device_or_a_link_past_its_limits(everything, draw):
    keys, plant, level = everything.site, Plant(everything.site), 2.0
    for step in range(24):
        orders = {
            name: {"power_kw": draw.uniform(-9e3, 9e3)}
            | {key: draw.random() < 0.5 for key in ("on", "curtailed", "holds_meter")}
            for name in everything.devices
            if draw.random() < 0.8
        }
        is_up, band = draw.random() < 0.8, sorted(draw.uniform(-9e3, 9e3) for _ in range(2))
        played = plant.step(told(band, **orders), keys, everything.timeline, step, utility_up=is_up)

        check_measurement(keys, played.measurement)
        got = played.dispatch
        net = sum(SIGNS.get(signal.quantity, 0) * value for signal, value in got.items())
        lacking = [
            v for s, v in got.items() if s.quantity == "unserved" and s.kind.endswith("load")
        ]
        net -= sum(lacking) - got["buffered_load", "tank", "unserved"]
        assert net == pytest.approx(played.metered_mwh, abs=1e-8)
        assert abs(net) <= 6 * is_up + 1e-8
        charge, discharge, energy = (
            got["storage", "S", q] for q in ("charge", "discharge", "energy")
        )
        assert energy == pytest.approx(
            level - 0.01 * (level - 0.5) + 0.9 * charge - discharge / 0.8
        )
        assert 0.5 - 1e-9 <= (level := energy) <= 4
        assert abs(got["renewable", "roof", "used"] + discharge - charge) <= 3 + 1e-8
        assert (output := got["generator", "G", "output"]) == 0 or 0.5 <= output <= 2


def test_by_its_own_rule_a_battery_follows_its_sites_surplus(tmp_path):
    sun = [{"name": "roof", "power": mw(3, 3, 0, 0)}]
    keys, timeline = loaded(tmp_path, site(renewables=sun, storage=[store(1.5, 1)]))
    plant = Plant(keys)
    steps = [plant.step(None, keys, timeline, step) for step in range(4)]

    assert column(steps, "storage", "S", "energy") == [1, 1.5, 0.5, 0]
    assert column(steps, *UTILITY_IMPORT) == [-1, -1.5, 0, 0.5]


def test_by_their_own_rules_loads_run_at_once_and_generators_where_they_pay(tmp_path):
    keys, timeline = loaded(tmp_path, OVERNIGHT | {"generators": [generator(50, 1)]}, 24)
    plant = Plant(keys)
    steps = [plant.step(None, keys, timeline, step) for step in range(24)]

    assert column(steps, "adjustable_load", "pump", "power") == [1, *[0] * 21, 1, 1]
    assert column(steps, "vehicle", "car", "charge") == [*[1] * 5, *[0] * 16, 1, 1, 1]
    assert column(steps, "generator", "G", "output") == [1] * 20 + [0] * 4


@pytest.mark.parametrize(("holds", "meter"), [(False, 0.75), (True, 0.2)])
def test_the_utility_takes_the_error_unless_a_store_is_told_to_hold_the_meter(
    tmp_path, holds, meter
):
    keys, timeline = loaded(tmp_path, site(storage=[store(initial_energy="2 MWh")]))
    orders = told((0, 200), S={"power_kw": 250, "holds_meter": holds})

    assert Plant(keys).step(orders, keys, timeline).metered_mwh == pytest.approx(meter)


def test_the_band_lets_a_purchase_vary_and_holds_a_site_that_plans_none():
    buying, supplying_itself = (setpoints_at(home_plan(), at(hour)) for hour in (0, 2))

    assert (buying.meter_least_kw, buying.meter_most_kw) == (0, 20)
    assert (supplying_itself.meter_least_kw, supplying_itself.meter_most_kw) == (-1, -1)
    assert supplying_itself.devices["battery"].holds_meter


def test_an_island_uses_its_reserve_and_then_sheds_the_cheapest_load(tmp_path):
    tier = {"name": "spare", "share": 0.25, "value_of_lost_load": "100 USD/MWh"}
    battery = store(initial_energy="1.5 MWh", reserve="1.5 MWh")
    keys, timeline = loaded(tmp_path, site(storage=[battery], load_tiers=[tier]))
    plant = Plant(keys)
    steps = [plant.step(None, keys, timeline, step, utility_up=step == 0) for step in range(3)]

    assert column(steps, "storage", "S", "discharge") == [0, 1, 0.5]
    assert [each.cost for each in steps] == pytest.approx([0, 0, 0.25 * 100 + 0.25 * 1000])


@pytest.mark.parametrize(
    ("load", "sun", "utility_kw", "exchange_kw", "import_kw", "is_up", "meter"),
    [
        (1, 0, 4000, -3200, 800, True, 1),  # the load was forecast at 0.8 MW
        (5, 0, 4000, -3200, 800, True, 4),  # the link's own limit still holds
        (0, 1, -4000, 3200, -800, True, -1),  # nor are panels turned down for a resale
        (1, 0, 4000, -3200, 800, False, 0),
        (1, 0, 4000, -3200, 4000, True, 0.8),  # a tie line's flow does cross the link
    ],
)
def test_a_planned_resale_leaves_the_link_to_the_sites_own_needs(
    tmp_path, load, sun, utility_kw, exchange_kw, import_kw, is_up, meter
):
    roof = [{"name": "roof", "power": f"{sun} MW"}]
    keys, timeline = loaded(tmp_path, site(f"{load} MW", limit="4 MW", renewables=roof))
    flows = {"utility_kw": utility_kw, "exchange_kw": exchange_kw, "import_kw": import_kw}
    orders = told().model_copy(update=flows)

    played = Plant(keys).step(orders, keys, timeline, utility_up=is_up)

    assert played.metered_mwh == pytest.approx(meter)
    assert played.dispatch["load", "load", "unserved"] == pytest.approx(load - sun - meter)
