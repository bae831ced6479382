"""A run's status in words. It is `agreed` even where time left nothing to agree on."""

from collections.abc import Mapping


def out_of_time(cancelled: Mapping[str, str]) -> str | None:
    """Who exchanges nothing for lack of time, if anyone."""
    names = [name for name, reason in cancelled.items() if reason == "out_of_time"]
    return f"time ran out, with no exchange among {', '.join(names)}" if names else None


def in_words(status: str, cancelled: Mapping[str, str]) -> str:
    if (late := out_of_time(cancelled)) is None:
        return status
    return late if status == "agreed" else f"{status}; {late}"
