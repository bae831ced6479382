"""Work out from the whole site what each device's rules may know of it."""

import math
from collections.abc import Iterable

import numpy as np

from tieline_agent.devices.device import Device
from tieline_agent.devices.schedule import RULES
from tieline_agent.devices.setting import Setting
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.share import on_its_share
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline

# A demand within this of a limit is at the limit.
_ROUNDING_MW = 1e-12
# Cheap energy is what this share of the steps undercuts; one odd hour then sets no price.
_CHEAP_SHARE = 0.2


def setting_of(site: Microgrid, cluster: Cluster, rules: int = RULES) -> Setting:
    timeline = Timeline.of(cluster).seen_by(site.name)
    devices = list(site.devices.values())
    grid = on_its_share(site, cluster).grid
    limit = grid.most_import if grid else np.zeros_like(site.load)

    def demand(among: Iterable[Device]) -> Floats:
        return site.load + sum(each.most_draw(timeline) for each in among)

    exports, imports = _reach_with_utility(site, cluster, timeline)
    is_tight = demand(devices) > limit + _ROUNDING_MW
    firm = site.demands[0].power * ~is_tight * (rules > 1)
    supply = sum(each.most_supply(timeline) for each in devices)
    others = [each for at, each in site.devices.items() if at[0] != "storage"]
    return Setting(
        timeline=timeline,
        value_of_lost_load=site.value_of_lost_load,
        refill_price=_refill_price(site),
        is_tight=is_tight,
        is_tight_after_outage=demand(d for d in devices if not d.can_wait) > limit + _ROUNDING_MW,
        most_taken=demand(devices) + exports,
        most_given=np.maximum(supply + imports - firm, 0.0),
        top_up=_top_up(site, limit - demand(others)),
        solar_stores=frozenset(store.name for store in site.storage if not store.grid_charging),
        home_stores=frozenset(store.name for store in site.storage if not store.grid_export),
        rules=rules,
        end_price=_end_price(site, timeline),
        feeder=Feeder.of(cluster, timeline, site.name),
        has_lines=any(site.name in line.between for line in cluster.tie_lines),
    )


def _refill_price(site: Microgrid) -> float:
    if site.grid:
        return max(float(site.grid.price.max()), 0.0)
    costs = [cost for unit in site.generators for _, cost in unit.cost_steps]
    return max(max(costs, default=site.value_of_lost_load), 0.0)


def _end_price(site: Microgrid, timeline: Timeline) -> float:
    """Just under the site's cheap energy, so that it neither hoards nor empties its stores."""
    if site.grid:
        prices, _ = site.grid.planned_prices(timeline)
        cheap = float(np.sort(prices)[int(_CHEAP_SHARE * len(prices))])
    else:
        least_lost = min(demand.value_of_lost_load for demand in site.demands)
        cheap = min((unit.cost_steps[0][1] for unit in site.generators), default=least_lost / 2)
    return 0.99 * max(cheap, 0.0)


def exchange_reach(member: str, cluster: Cluster, timeline: Timeline) -> Floats:
    """The most that the member's lines and bus carry out and in, by exchange slot."""
    least, most = Network.of(cluster, timeline).import_limits(member)
    feeder = Feeder.of(cluster, timeline, member)
    bus = feeder.capacity[feeder.steps[feeder.traded]] if feeder else 0.0
    return np.asarray(np.stack([-least.sum(axis=0), most.sum(axis=0)]) + bus)


def _reach_with_utility(site: Microgrid, cluster: Cluster, timeline: Timeline) -> Floats:
    """The most that can be traded out and in at each step, while this site has the utility."""
    limits, reach = exchange_reach(site.name, cluster, timeline), np.zeros((2, timeline.steps))
    for at, (scenario, step) in enumerate(timeline.exchange_slots):
        if not timeline.is_islanded(scenario, step):
            reach[:, step] = limits[:, at]
    return reach


def _top_up(site: Microgrid, room: Floats) -> dict[str, Floats]:
    """The link's `room` and the renewables, shared equally by the stores that may need them."""
    behind = {name: inverter for inverter in site.inverters for name in inverter.devices}
    renewable = np.zeros_like(room) + sum(r.power for r in site.renewables if r.name not in behind)
    for inverter in site.inverters:
        power = sum(source.power for source in site.renewables if source.name in inverter.devices)
        renewable += np.minimum(power, inverter.max)
    in_need = sum(
        store.initial_energy < store.reserve or bool(store.reserve and store.self_discharge)
        for store in site.storage
    )
    shares = {}
    for store in site.storage:
        spare = np.clip(room + renewable, 0.0, math.inf if store.grid_charging else renewable)
        most = behind[store.name].max if store.name in behind else math.inf
        shares[store.name] = np.minimum(spare, most) / max(in_need, 1)
    return shares
