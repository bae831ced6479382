"""The coordinator's result folder: prices, exchanges and round statistics, and nothing private."""

from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from tieline_coordinator.session.ledger import Ledger, RoundStatistics
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import SUMMARY_FILE, write_csv, write_json
from tieline_protocol.storage.scenario_table import horizon_facts, stamps, write_scenarios

EXCHANGES_FILE, PRICES_FILE = "exchanges.csv", "prices.csv"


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
        )
        write_csv(folder / PRICES_FILE, ("scenario", "time", "member", "price_per_mwh"), prices)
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
        "left_out": ledger.absent,
        "cancelled": decision.cancelled,
        "max_imbalance_mw": decision.imbalance_mw,
        "rounds": len(ledger.rounds),
        "bytes": sum(each.bytes_sent + each.bytes_received for each in ledger.rounds),
        "time_limit_reached": was_hurried,
    }
    write_json(folder / SUMMARY_FILE, summary)
