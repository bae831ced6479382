"""Meter files for the study that `tieline init --meters` writes. The readings are invented."""

import math
import random
from datetime import datetime, timedelta

_FIRST, _DAYS = datetime.fromisoformat("2026-05-04T00:00+02:00"), 58
# In kW: the base load, the panels' peak, and each busy time's hour and height.
_SITES = {
    "home": (0.3, 9.0, ((7, 0.8), (19, 1.6))),
    "bakery": (0.7, 5.0, ((5, 3.5), (11, 1.0))),
    "flats": (0.9, 0.0, ((8, 1.2), (19, 3.2))),
}


def meter_files() -> dict[str, str]:
    """By path in the study. They are the same each time."""
    draw = random.Random(0)
    skies = [0.25 + 0.75 * draw.random() for _ in range(_DAYS)]
    files = {}
    for name, (base, peak, busy) in _SITES.items():
        lines, mood = ["time,load_kw,pv_kw"], 0.0
        for hours in range(24 * _DAYS):
            day, hour = divmod(hours, 24)
            mood = 0.6 * mood + 0.5 * (draw.random() - 0.5)
            load = base + sum(kw * math.exp(-(((hour - at) / 2) ** 2)) for at, kw in busy)
            sun = max(math.cos((hour - 12.5) * math.pi / 15), 0.0) ** 2 * (5 <= hour <= 20)
            made = peak * sun * skies[day] * (0.8 + 0.2 * draw.random())
            time = (_FIRST + timedelta(hours=hours)).isoformat()
            lines.append(f"{time},{load * math.exp(mood):.3f},{made:.3f}")
        files[f"{name}/meter.csv"] = "\n".join(lines) + "\n"
    return files
