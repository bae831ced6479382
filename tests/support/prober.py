"""A coordinator that asks one bidder whatever it likes."""

import numpy as np

from benchmarks.clusters import write_study
from tests.support.studies import cluster, generator, line, mw, site
from tieline.studies.load import load_study
from tieline_agent.bargaining.bidder import Bidder
from tieline_protocol.messages.bargaining import (
    Adopt,
    Begin,
    Close,
)


class Prober:
    """A coordinator with one member, A, which it asks what it likes."""

    def __init__(self, folder, own, **line_keys):
        keys = cluster(2, exchange="always", tie_lines=[line(**line_keys)])
        self._study = load_study(write_study(folder, keys, {"A": own, "B": site()}))
        self.bidder = Bidder(self._study.sites["A"], self._study.cluster)
        self.heard = []

    def restart(self):
        self.bidder = Bidder(self._study.sites["A"], self._study.cluster, self.bidder.snapshot())

    def ask(self, request):
        reply = self.bidder.answer(request)
        self.heard.append(reply.model_dump())
        return reply

    def stand_on(self, *imports):
        self.ask(Begin())
        return self.ask(Adopt(imports=np.array([imports], float))).code

    def close(self, *imports, payment=None, price=0.0):
        imports = np.array([imports], float)
        return self.ask(Close(imports=imports, prices=0 * imports + price, payment=payment)).code


def seller(cost, **disclosure):
    """Its unit is at the margin in the first hour, and the utility in the second."""
    unit = generator(cost, 3, unavailable=[["01:00", "02:00"]])
    grid = {"import_limit": mw(0, 5), "export_limit": "0 MW", "price": "100 USD/MWh"}
    return site(generators=[unit], disclosure=disclosure) | {"grid": grid}
