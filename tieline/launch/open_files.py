"""The limit on open files, which a cluster of a few hundred members passes by default."""

from contextlib import suppress

from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import MAX_MEMBERS

# A launcher holds two pipes to each party. A coordinator holds a connection to each member, and
# for a while the one that it replaces.
_FILES_PER_MEMBER, _OTHER_FILES = 2, 64
_AMPLE = 2 * (_FILES_PER_MEMBER * MAX_MEMBERS + _OTHER_FILES)


def raise_open_file_limit() -> int | None:
    """Returns the limit if the system keeps it too low for the largest cluster."""
    try:
        import resource
    except ImportError:  # Windows, which has no such limit on sockets
        return None
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _AMPLE if hard == resource.RLIM_INFINITY else min(_AMPLE, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
    return soft if 0 <= soft < _AMPLE else None


def warn_if_too_few_files(limit: int, members: int) -> None:
    if limit < (needed := _OTHER_FILES + _FILES_PER_MEMBER * members):
        message = (
            f"This system allows a process {limit} open files, and {members} members may need "
            f"{needed}.\nRaise the hard limit: `ulimit -Hn`, or LimitNOFILE= in a systemd unit."
        )
        events.warn("few_files", message, limit=limit, needed=needed)
