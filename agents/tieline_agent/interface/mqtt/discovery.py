"""Home Assistant's discovery: one device for the site, and a retained message for each entity.

Each of the site's devices has a topic of its own, so no user's name ever stands in a template.
"""

import hashlib
import re
from collections.abc import Iterator
from typing import Any

from tieline_agent.interface.mqtt.broker import level
from tieline_agent.rolling.setpoints import Setpoints

# States are sent again this often, and Home Assistant drops one that has missed three turns.
REPEAT_SECONDS = 10
_Json = dict[str, Any]
_Entity = tuple[str, str, str, _Json]
"""Its topic below the site's, the key in that topic's JSON, its name, and its other options."""
_POWER = {"device_class": "power", "unit_of_measurement": "kW", "state_class": "measurement"}
_ENERGY = _POWER | {"device_class": "energy_storage", "unit_of_measurement": "kWh"}
_FLAG = {"payload_on": "True", "payload_off": "False"}
_OF_THE_SITE: tuple[_Entity, ...] = (
    ("state", "status", "Plan", {}),
    ("state", "valid_until", "Set-points valid until", {"device_class": "timestamp"}),
    ("state", "exchange_kw", "Planned import from neighbours", _POWER),
    ("state", "utility_kw", "Planned import from the utility", _POWER),
    ("state", "shed_kw", "Load to shed", _POWER),
    ("state", "utility_up", "Utility", _FLAG | {"device_class": "power"}),
    ("state", "has_alerts", "Problem", _FLAG | {"device_class": "problem"}),
    ("state", "alerts", "Alerts", {"entity_category": "diagnostic"}),
)
_OF_A_DEVICE = {
    "power_kw": ("set-point", _POWER),
    "energy_kwh": ("planned level", _ENERGY),
    "on": ("switched on", _FLAG),
    "curtailed": ("curtailed", _FLAG),
}


def identifier(text: str) -> str:
    """Only `[a-zA-Z0-9_-]` is allowed. The digest keeps names apart that then look alike."""
    digest = hashlib.sha256(text.encode()).hexdigest()[:8]
    return f"{re.sub(r'[^a-zA-Z0-9-]+', '_', text)[:60]}_{digest}"


def device_topic(name: str) -> str:
    return f"devices/{level(name)}"


def own_configs(prefix: str, root: str) -> str:
    """The filter that matches every config of this site."""
    return f"{prefix}/+/{identifier(root)}/+/config"


def configs(prefix: str, root: str, site: str, setpoints: Setpoints) -> dict[str, _Json]:
    """By topic."""
    node, found = identifier(root), {}
    for topic, key, name, options in _entities(setpoints):
        own = key if topic == "state" else identifier(f"{topic}/{key}")
        component = "binary_sensor" if "payload_on" in options else "sensor"
        found[f"{prefix}/{component}/{node}/{own}/config"] = options | {
            "name": name,
            "unique_id": f"{node}_{own}",
            "state_topic": f"{root}/{topic}",
            "value_template": f"{{{{ value_json.{key} }}}}",
            "availability_topic": f"{root}/availability",
            "expire_after": 3 * REPEAT_SECONDS + 5,
            "device": {"identifiers": [node], "name": site, "model": "Tieline agent"},
            "origin": {"name": "Tieline"},
        }
    return found


def _entities(setpoints: Setpoints) -> Iterator[_Entity]:
    yield from _OF_THE_SITE
    for name, device in setpoints.devices.items():
        for key, (label, options) in _OF_A_DEVICE.items():
            if getattr(device, key) is not None:
                yield device_topic(name), key, f"{name} {label}", options
