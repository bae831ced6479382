"""What `add_site` would give for a later horizon, written into the model of an earlier one."""

import math
from collections.abc import Callable, Hashable

import numpy as np

from tieline_agent.devices.editing import Edit
from tieline_agent.devices.load.rules import update_rules as update_fixed_load
from tieline_agent.devices.setting import Setting
from tieline_agent.site.balance import block_name, equipment_of, rules_of
from tieline_agent.site.microgrid import Microgrid


def shape_of_site(site: Microgrid, setting: Setting) -> Hashable | None:
    """Sites of one shape differ only in what `update_site` writes. None is a shape of its own."""
    timeline, feeder = setting.timeline, setting.feeder
    devices = []
    for at, device in equipment_of(site).items():
        shape_of = getattr(rules_of(device), "shape_of", None)
        if shape_of is None or (shape := shape_of(device, setting)) is None:
            return None
        devices.append((at, shape))
    grid = timeline.step_hours, timeline.steps, timeline.kept_steps, timeline.steps_per_period
    outages = timeline.scenarios, timeline.exchange_always, timeline.has_notice, timeline.member
    return (
        (*grid, timeline.period_offset, *outages),
        (setting.rules, setting.has_lines, feeder and (feeder.bus.fee, feeder.has_limit)),
        tuple((demand.name, demand.value_of_lost_load) for demand in site.demands),
        (setting.least_loss > 0, setting.least_loss < math.inf),
        tuple(devices),
    )


def update_site(
    edit_of: Callable[[str], Edit], site: Microgrid, setting: Setting, largest_loss: float
) -> None:
    """`edit_of` gives a block's `Edit` by its name. `largest_loss` is as in `add_loss_limit`."""
    for index, demand in enumerate(site.demands):
        update_fixed_load(edit_of(f"load_{index}"), demand, setting)
    for at, device in equipment_of(site).items():
        if update_rules := getattr(rules_of(device), "update_rules", None):
            update_rules(edit_of(block_name(at)), device, setting, site.load)
    edit, timeline = edit_of(""), setting.timeline
    steps = edit.slots("power_balance")[1]
    edit.bound("power_balance", site.load[steps], site.load[steps])
    if 0 < setting.least_loss < math.inf:
        edit.bound("shed_only_if_needed", None, setting.least_loss / largest_loss)
    if feeder := setting.feeder:
        most = np.zeros(len(steps))
        most[timeline.exchange_index] = feeder.capacity[steps[timeline.exchange_index]]
        edit.bound("taken", None, most)
        edit.bound("given", None, most)
