"""The base of every mapping in a user's file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A mapping in a user's file. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )
