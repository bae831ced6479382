"""The link to the utility, and its tariffs."""

from tests.agent.devices.worked.case import IMPORT, Case, one_outage, sun
from tests.support.studies import cluster, mw, site, store

PEAK = {"demand_charge": "0.1 USD/kW"}
SECOND_HOUR = {"price": "0.1 USD/kW", "hours": ["01:00", "02:00"]}

CASES = {
    "exports earn their own price, up to their own limit": Case(
        cluster(1),
        site(
            grid={"export_price": "20 USD/MWh", "export_limit": "1.5 MW"},
            renewables=[{"name": "sun", "power": "3 MW"}],
        ),
        -1.5 * 20,
        {("renewable", "used"): [2.5]},
        ("export_is_counted",),
    ),
    "nothing is bought to be resold": Case(
        cluster(1),
        site(price="10 USD/MWh", grid={"export_price": "40 USD/MWh"}, storage=[store(most=2)]),
        10,
        {IMPORT: [1]},
        ("export_only_when_exporting", "import_only_when_importing"),
    ),
    "a store shaves the billed peak": Case(
        cluster(2),
        site(mw(1, 3), grid=PEAK | {"peak_so_far": "0.5 MW"}, storage=[store(most=2)]),
        4 * 50 + 1.5 * 100,
        {IMPORT: [2, 2]},
        ("peak_covers_window",),
    ),
    "an outage after the peak does not spare its charge": Case(
        one_outage(4, "02:00"),
        site(mw(3, 1, 1, 1), grid=PEAK),
        5 * 50 + 0.5 * (50 + 1000) + 3 * 100,
        rules=("running_peak", "peak_covers_rest_of_day"),
    ),
    "an outage during the peak does": Case(
        one_outage(2, "00:00"),
        site(mw(3, 1), grid=PEAK),
        0.5 * (3 * 50 + 3 * 100) + 0.5 * (3 * 1000 + 100) + 50,
    ),
    "panels that cannot be turned down export at a loss": Case(
        cluster(1),
        site(price="-20 USD/MWh", renewables=sun("3 MW", curtailable=False)),
        2 * 20,
        {IMPORT: [-2]},
        ("all_is_fed_in",),
    ),
    "a charge counts only its hours, and bills its least demand": Case(
        cluster(2),
        site(
            mw(3, 1), grid={"demand_charges": [SECOND_HOUR, SECOND_HOUR | {"min_demand": "2 MW"}]}
        ),
        4 * 50 + 100 + 2 * 100,
    ),
}
