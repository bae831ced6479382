"""A negotiation in which every member is 100 ms from the coordinator, each way."""

import asyncio
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from tests.support.parties import free_port
from tieline.studies.load import CLUSTER_FILE
from tieline.verify import verify
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.transport.keys import COORDINATOR, make_pair

DELAY_SECONDS = 0.1


def seconds_at_a_distance(study: Path) -> float:
    """The parties are started by hand, with keys, and talk through a relay on loopback."""
    with tempfile.TemporaryDirectory() as scratch:
        seconds = asyncio.run(_negotiate(study, Path(scratch)))
        if (verdict := verify(study, Path(scratch) / "out")).violations:
            sys.exit(f"{study}: {verdict}")
        return seconds


async def _negotiate(study: Path, scratch: Path) -> float:
    cluster, port = study / CLUSTER_FILE, free_port()
    members = load_cluster(cluster).microgrids
    for party in (COORDINATOR, *members):
        make_pair(scratch / "keys", party)

    async def relay(reader, writer):
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(_carry(reader, far_writer), _carry(far_reader, writer))
        writer.close()

    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    near = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    commands = [["coordinator", cluster, "--bind", f"tcp://127.0.0.1:{port}"]]
    commands += [
        ["agent", study / each, "--cluster", cluster, "--connect", near] for each in members
    ]
    shared, began = ["--keys", scratch / "keys", "--out", scratch / "out"], time.monotonic()
    parties = [
        await asyncio.create_subprocess_exec(
            sys.executable, "-m", "tieline", *map(str, own + shared), stderr=subprocess.DEVNULL
        )
        for own in commands
    ]
    if any([await party.wait() for party in parties]):
        sys.exit(f"{study}: a party failed.")
    server.close()
    return time.monotonic() - began


async def _carry(reader, writer) -> None:
    """Bytes in flight do not wait for each other, as on a long link."""
    loop = asyncio.get_running_loop()
    while data := await reader.read(1 << 16):
        loop.call_later(DELAY_SECONDS, writer.write, data)
    await asyncio.sleep(2 * DELAY_SECONDS)
    writer.close()
