"""Changes to the results of worked cases, each of which breaks one rule.

Each gives the family, the words of the violation, the case, and what to change. That is a cell, as
scenario, hour, quantity or state and value; or keys that the site is then said to have had.
"""

from tests.support.studies import mw

STANDBY = "only the outage pays for a standby set's start, hour and stop"
SLOW = "a start time is rounded up to whole steps"
PERMIT = "a permit for emergencies keeps a cheap set off"
BACK = "a unit that must run trips, and is back once the utility is"
WARD = "a store is kept for the ward until the outage proves short"
FREE = "a free store serves an outage, and pays to be filled again"
CAR = "a car charges in the cheap hours of its stay"
TANK = "a tank is heated early, though it cools"
RUN = "a programme runs without a break"
NIGHT = "a night under way needs only the rest of its energy"
EACH = "each loses the utility in turn, and the other feeds it"
HYBRID = "what the inverter cannot carry is stored behind it"
REFILL = "a store under its reserve takes all that the link can spare"

CHANGES = [
    ("self_starting", "before it is ready", SLOW, (1, 0, "on", 1)),
    ("self_starting", "not come back", BACK, (1, 1, "on", 0)),
    ("self_starting", "beyond the plan", PERMIT, (1, 1, "on", 1)),
    ("fixed_states", "while the utility is up", SLOW, (0, 1, "on", 1)),
    ("generator", "over its limit", STANDBY, (1, 0, "on", 0)),
    ("fuel", "more than its fuel", STANDBY, {"generators": {"fuel_limit": "0.5 MWh"}}),
    ("cost", "expected_cost", STANDBY, {"generators": {"shut_down_cost": "11 USD"}}),
    ("cost", "expected_cost", FREE, {"storage": {"charge_efficiency": 0.9}}),
    ("foresight", "longer outage", WARD, (1, 0, "discharge", 1)),
    ("storage_power", "both ways", FREE, (1, 0, "charge", 0.5)),
    ("files", "shown as on", FREE, (0, 0, "charging", 1)),
    ("files", "shown as off", HYBRID, (0, 0, "charging", 0)),
    ("storage_energy", "under its limit", FREE, {"storage": {"floor": "10 %"}}),
    ("storage_energy", "does not add up", FREE, {"storage": {"self_discharge": "1 %/h"}}),
    ("storage_energy", "under its reserve", REFILL, {"grid": {"limit": "1.6 MW"}}),
    ("inverter", "over its limit", HYBRID, (0, 0, "charge", 0.5)),
    ("utility", "under its limit", HYBRID, {"grid": {"export_limit": mw(0.5, 1)}}),
    ("utility", "over its limit", EACH, (1, 0, "import", 0.5)),
    ("unserved", "can serve everything", EACH, (2, 0, "unserved", 0.5)),
    ("vehicle", "over its limit", CAR, (0, 0, "charge", 0.5)),
    ("vehicle", "does not add up", CAR, {"vehicles": {"arrival_energy": "1.1 MWh"}}),
    ("vehicle", "not ready", CAR, {"vehicles": {"departure_energy": "2.3 MWh"}}),
    ("vehicle", "goes short", CAR, (0, 2, "unserved", 0.5)),
    ("vehicle", "wrong step", "an outage leaves a car short", (0, 0, "unserved", 0.5)),
    ("buffered_load", "does not add up", TANK, (0, 0, "energy", 0.9)),
    ("buffered_load", "unmet demand", TANK, (0, 1, "unserved", 0.5)),
    ("adjustable_load", "breaks its run", RUN, (0, 0, "power", 0.5)),
    ("adjustable_load", "first morning", NIGHT, {"adjustable_loads": {"delivered": "0.4 MWh"}}),
]
