"""Inverters: their limit, checked on saved numbers."""

import numpy as np

from tieline.verify.books import Books
from tieline_agent.devices.inverter.keys import Inverter


def check_device(books: Books, inverter: Inverter) -> None:
    values, net = books.saved.values, np.zeros_like(books.surplus)
    for source in books.site.renewables:
        if source.name in inverter.devices:
            net += values("renewable", source.name, "used")
    for store in books.site.storage:
        if store.name in inverter.devices:
            net += values("storage", store.name, "discharge")
            net -= values("storage", store.name, "charge")
    books.check.between("inverter", f"inverter {inverter.name}", net, -inverter.max, inverter.max)
