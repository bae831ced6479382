"""The inputs that the owner's report and playbook need, so that the result folder is enough."""

from typing import Any

from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline


def context(site: Microgrid, cluster: Cluster, timeline: Timeline) -> dict[str, Any]:
    outages = cluster.islanding.kinds(cluster.microgrids) if cluster.islanding else []
    bus = cluster.bus_of(site.name)
    return {
        "bus": bus and _bus(bus, site.name, timeline),
        "outage_hours": [kind.hours for kind in outages],
        "utility_price_per_mwh": site.grid and site.grid.price.tolist(),
        "generators": {
            unit.name: {
                "start_hours": unit.start_time,
                "fuel_limit_mwh": unit.fuel_limit,
                "is_initially_on": unit.initial_state == "on",
            }
            for unit in site.generators
        },
        "storage": {
            store.name: {
                "capacity_mwh": store.capacity,
                "reserve_mwh": store.reserve,
                "initial_mwh": store.initial_energy,
                "floor_mwh": store.floor,
                "is_planned": store.is_planned,
            }
            for store in site.storage
        },
        "vehicles": {car.name: _vehicle(car, timeline) for car in site.vehicles},
        "buffered_loads": {
            tank.name: {
                "capacity_mwh": tank.capacity,
                "initial_mwh": tank.initial_energy,
                "demand_mw": tank.demand.tolist(),
            }
            for tank in site.buffered_loads
        },
        "inverters": {
            each.name: {"max_mw": each.max, "devices": each.devices} for each in site.inverters
        },
    }


def _bus(bus: Bus, member: str, timeline: Timeline) -> dict[str, Any]:
    return {
        "name": bus.name,
        "members": bus.members,
        "share": bus.share_of(member),
        "import_limit_mw": bus.import_limit and timeline.by_step(bus.import_limit).tolist(),
        "export_limit_mw": bus.export_limit and timeline.by_step(bus.export_limit).tolist(),
    }


def _vehicle(car: Vehicle, timeline: Timeline) -> dict[str, Any]:
    return {
        "capacity_mwh": car.capacity,
        "floor_mwh": car.floor,
        "departure_mwh": car.departure_energy,
        "stays": [
            {
                "arrival": timeline.time_of(stay.steps.start).isoformat(),
                "departure": timeline.time_of(stay.steps.stop).isoformat(),
                "initial_mwh": stay.energy,
            }
            for stay in car.stays(timeline)
        ],
    }
