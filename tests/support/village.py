"""Three kilowatt sites on a day of 25 hours, with names that a page or spreadsheet could obey."""

import math

from benchmarks.clusters import write_study

SCHOOL, FARM, CLINIC = "=School & 'co'", "Farm #1 100%", "診療所"
DIESEL = "</script><img src=x onerror=alert(1)>"
BATTERY = '=HYPERLINK("x"),{{7*7}}'
TITLE = "</title><script>alert(1)</script>"


def write_village(folder):
    cluster = {
        "name": TITLE,
        "currency": "€",
        "horizon": {"start": "2026-10-25", "timezone": "Europe/Berlin", "length": "1 day"},
        "islanding": {
            "starts": ["02:00", "12:00", "17:00", "23:00"],
            "recovery": "1 h",
            "durations": [
                {"duration": "1 h", "probability": 0.1},
                {"duration": "3 h", "probability": 0.05},
            ],
        },
        "exchange": "always",
        "tie_lines": [
            {"between": [SCHOOL, FARM], "capacity": "30 kW"},
            {"between": [FARM, CLINIC], "capacity": "15 kW"},
        ],
    }
    sun = [round(max(0.0, 45 * math.sin((hour - 8) * math.pi / 10)), 1) for hour in range(25)]
    battery = {"name": BATTERY, "capacity": "60 kWh", "max": "20 kW", "reserve": "10 kWh"}
    sites = {
        SCHOOL: _site(
            40,
            renewables=[{"name": "Roof", "power": {"unit": "kW", "values": sun}}],
            storage=[battery | {"initial_energy": "20 kWh"}],
        ),
        FARM: _site(20, generators=[{"name": DIESEL, "cost": "0.3 €/kWh", "max": "70 kW"}]),
        CLINIC: _site(25),
    }
    return write_study(folder, cluster, sites)


def _site(kilowatts, **devices):
    shape = [1 - 0.4 * math.cos((hour - 4) * math.pi / 13) for hour in range(25)]
    prices = {"unit": "€/kWh", "values": [round(0.25 * each, 3) for each in shape]}
    return {
        "value_of_lost_load": "5 €/kWh",
        "grid": {"limit": "200 kW", "price": prices},
        "load": {"unit": "kW", "values": [round(kilowatts * each, 1) for each in shape]},
        **devices,
    }
