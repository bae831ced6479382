"""The coordinator's result folder: prices, exchanges and round statistics, and nothing private."""

import math
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from tieline_coordinator.session.ledger import Ledger, RoundStatistics
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import SUMMARY_FILE, write_csv, write_json
from tieline_protocol.storage.scenario_table import horizon_facts, stamps, write_scenarios

EXCHANGES_FILE, PRICES_FILE, BUSES_FILE = "exchanges.csv", "prices.csv", "buses.csv"
_BUS_COLUMNS = (
    "price_per_mwh",
    "limit_price_per_mwh",
    "utility_import_mw",
    "import_limit_mw",
    "export_limit_mw",
)


def has_results(folder: Path) -> bool:
    return (folder / SUMMARY_FILE).exists()


def write_results(folder: Path, cluster: Cluster, ledger: Ledger, *, was_hurried: bool) -> None:
    decision, timeline = ledger.decision, Timeline.of(cluster)
    assert decision
    network, times = Network.of(cluster, timeline), stamps(timeline)
    tables = {
        "flow_mw": decision.flows,
        "price_per_mwh": decision.prices,
        "least_flow_mw": network.lowest,
        "most_flow_mw": network.highest,
        "lost_mw": np.abs(decision.flows.reshape(network.highest.shape)) * (1 - network.delivery),
        "fee_per_mwh": np.broadcast_to(network.fees, network.highest.shape),
    }
    exchanges = (
        [scenario, times[step], *ends, *(table.item(line, at) for table in tables.values())]
        for at, (scenario, step) in enumerate(timeline.exchange_slots)
        for line, ends in enumerate(network.lines)
    )
    write_csv(folder / EXCHANGES_FILE, ("scenario", "time", "from", "to", *tables), exchanges)
    if decision.member_prices is not None:
        prices = (
            [scenario, times[step], name, decision.member_prices.item(member, at)]
            for at, (scenario, step) in enumerate(timeline.exchange_slots)
            for member, name in enumerate(network.members)
            if network.lines_of(name) or not cluster.bus_of(name)
        )
        write_csv(folder / PRICES_FILE, ("scenario", "time", "member", "price_per_mwh"), prices)
    if cluster.buses:
        rows = (
            [scenario, times[step], bus.name, *cells]
            for bus in cluster.buses
            for (scenario, step), cells in zip(
                timeline.slots,
                _cells(Feeder(bus, timeline), decision.buses.get(bus.name)),
                strict=True,
            )
        )
        write_csv(folder / BUSES_FILE, ("scenario", "time", "bus", *_BUS_COLUMNS), rows)
    write_csv(
        folder / "rounds.csv",
        ("round", *(field.name for field in fields(RoundStatistics))),
        ([number, *astuple(each)] for number, each in enumerate(ledger.rounds, start=1)),
    )
    write_scenarios(folder, timeline)
    summary = {
        "study": cluster.name,
        "status": decision.status,
        "currency": cluster.currency,
        "horizon": horizon_facts(timeline),
        "members": network.members,
        "tie_lines": network.lines,
        "buses": {bus.name: bus.members for bus in cluster.buses},
        "left_out": ledger.absent,
        "cancelled": decision.cancelled,
        "max_imbalance_mw": decision.imbalance_mw,
        "rounds": len(ledger.rounds),
        "bytes": sum(each.bytes_sent + each.bytes_received for each in ledger.rounds),
        "time_limit_reached": was_hurried,
    }
    write_json(folder / SUMMARY_FILE, summary)


def _cells(feeder: Feeder, agreed: Floats | None) -> list[list[object]]:
    """By slot. `agreed` has the bus's prices and sums."""
    timeline = feeder.timeline
    table = np.full((len(_BUS_COLUMNS), len(timeline.slots)), np.nan)
    table[3:] = np.abs(feeder.limits[::-1, [step for _, step in timeline.slots]])
    if agreed is not None:
        table[0, timeline.exchange_index] = feeder.energy_prices(agreed[0])[feeder.traded]
        if feeder.has_limit:
            table[1:3] = agreed[:, feeder.metered]
    return [[cell if math.isfinite(cell) else "" for cell in row] for row in table.T.tolist()]
