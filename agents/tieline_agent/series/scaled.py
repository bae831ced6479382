"""The keys that every series written as a mapping has."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from tieline_protocol.documents.sections import Section


class ScaledSeries(Section):
    scale: Annotated[float, Field(strict=True)] = 1.0
    """Every value is multiplied by this, such as 1.2 for a tax of 20%."""
    add: Annotated[str, BeforeValidator(str)] | None = None
    """An amount with its unit that is added after `scale`, such as a network fee."""
