"""`tieline schema`."""

from typing import Annotated, Literal

import typer


def schema(
    kind: Annotated[
        Literal["microgrid", "cluster"], typer.Argument(help="Which file to describe.")
    ] = "microgrid",
) -> None:
    """Print the JSON Schema of a study file, for completion in an editor."""
    from tieline.studies.schema import schema_text

    # Unbuffered, Python misses a write that a full disk cuts short, but not the line end after it.
    print(schema_text(kind).removesuffix("\n"))
