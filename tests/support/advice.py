"""Do what a refusal says, word for word."""

import re
from datetime import date

from ruamel.yaml import YAML

from tests.support.exports import read, refusal
from tieline_agent.series.file_keys import FileSeries


def offers(message):
    """The changes of keys that a message spells out, in its order. None removes a key."""
    found, fix = [], message.split("\n", 1)[1]
    for lead, text in re.findall(r"([^`]*)`([^`]*)`", fix):
        if re.search("[Rr]emove $", lead):
            found.append({text: None})
        elif text.partition(": ")[0] in FileSeries.model_fields and ": " in text:
            keys = YAML(typ="safe", pure=True).load(text)
            keys = {key: str(v) if isinstance(v, date) else v for key, v in keys.items()}
            found.append(found.pop() | keys if lead in (" with ", " and ") else keys)
    return found


def follow(folder, content, choices, *when, **keys):
    """The load after one refusal for each of `choices`, which says which offer is taken."""
    for choice in choices:
        keys |= offers(refusal(folder, content, *when, **keys))[choice]
    return read(folder, content, *when, **keys)
