"""What must hold for any site at any step, on sites drawn from all the keys."""

import random
from dataclasses import fields, replace

import numpy as np
import pytest

from benchmarks.sites import draw_study
from tests.support.rolling import Rolling
from tieline_agent.rolling.measurement import measured_devices
from tieline_agent.site.surroundings import setting_of
from tieline_agent.solver.models import Models


def drawn(seed, folder, *, is_steady=False):
    """A steady study has nothing that follows the clock but its series."""
    cluster, sites = draw_study(seed, hours=(6, 6, 6, 24)[seed % 4 * (not is_steady)])
    if is_steady:
        cluster.get("islanding", {}).pop("starts", None)
        for key in ("vehicles", "adjustable_loads"):
            sites["S0"].pop(key, None)
    if len(sites) > 1 and seed % 2:
        capacity = {"unit": "kW", "values": [3, 8]}
        cluster["buses"] = [{"name": "bus", "members": list(sites), "capacity": capacity}]
    return Rolling(folder, cluster, sites)


def measure_at_random(rolling, step, dice):
    readings = {}
    for name, device in measured_devices(rolling.site.keys).items():
        most = 1000 * getattr(device, "capacity", getattr(device, "energy", 0))
        reading = {"energy_kwh": most * dice.choice([0, 1, dice.random()])} if most else {}
        if device.TITLE == "vehicle":
            reading["plugged_in"] = dice.random() < 0.7
        if device.TITLE == "adjustable load":
            reading["on"] = dice.random() < 0.5
        if device.TITLE == "generator" and dice.random() < 0.5:
            reading["on"] = False
        readings |= {name: reading} if dice.random() < 0.6 else {}
    rolling.measure(step, **readings)


def numbers(program, layout):
    found = {each.name: getattr(program, each.name) for each in fields(program)}
    for index, (columns, weights, constant) in enumerate(layout.costs):
        found[f"cost {index}"] = np.append(
            np.bincount(columns, weights, len(program.cost)), constant
        )
    return found | {str(signal): columns for signal, columns in layout.dispatch.items()}


def compare_models(seed, folder):
    rolling, dice, models = drawn(seed, folder, is_steady=True), random.Random(seed), Models(12)
    for step in range(4):
        measure_at_random(rolling, step, dice)
        if rolling.site.keys.grid and step == 2:
            rolling.site.set_series("price", [rolling.time(3)], [0.7])
        site = rolling.site_at(step)
        setting, updated = setting_of(site, rolling.at(step)), models.updated
        if seed % 3 == 0:
            setting = replace(setting, least_loss=0.001 * (step + 1))
        found = numbers(*models.compiled(site, setting))
        if models.updated > updated:
            for name, anew in numbers(*Models().compiled(site, setting)).items():
                np.testing.assert_allclose(
                    found[name], anew, 1e-12, 1e-13, err_msg=f"{seed} {name}"
                )
    return models.updated


def test_an_updated_model_equals_one_built_anew(tmp_path):
    updates = [compare_models(seed, tmp_path / str(seed)) for seed in range(30)]
    assert sum(map(bool, updates)) > 10


@pytest.mark.parametrize("seed", range(8))
def test_no_measured_state_leaves_a_site_without_a_plan(seed, tmp_path):
    rolling, dice = drawn(seed, tmp_path), random.Random(seed)
    for step in range(5):
        if step and dice.random() < 0.7:
            measure_at_random(rolling, step, dice)
        assert np.isfinite(rolling.plan(step).expected_cost)
