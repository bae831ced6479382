"""protocol/README.md and its golden frames say what the code does."""

import hashlib
import json
import re
import struct
from datetime import datetime
from typing import get_args

import msgpack
import numpy as np
import pytest

from benchmarks.clusters import write_study
from tests.protocol.messages import outside_member, outsider
from tests.support import ROOT, street
from tests.support.chain import HOURS, edit, write_chain
from tests.support.outcome import imports_of
from tests.support.parties import HANG_SECONDS, Deployment
from tests.support.peers import ScriptedAgent
from tests.support.studies import cluster, generator
from tieline.audit.traffic import read_traffic
from tieline_agent.bargaining.bus.masks import Masks
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.cluster.digest import timeline_digest
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages import codec, fields
from tieline_protocol.messages.bargaining import Begin, Inquiry, Status
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.session import (
    FROM_AGENT,
    FROM_COORDINATOR,
    PART_BYTES,
    Ask,
    FromAgent,
    FromCoordinator,
    HelloWithTerms,
)
from tieline_protocol.storage.files import read_json
from tieline_protocol.storage.records import read_records
from tieline_protocol.transport import listener, patience, rate_limit
from tieline_protocol.transport.own_terms import own_terms

FOLDER = ROOT / "protocol"
SPECIFICATION = (FOLDER / "README.md").read_text()
GOLDEN = json.loads((FOLDER / "frames.json").read_text())["frames"]
MESSAGES = [*get_args(FromAgent), *get_args(FromCoordinator)]
PARTS = [*get_args(get_args(Request)[0]), *get_args(get_args(Reply)[0])]


def as_sent(shown):
    match shown:
        case {"hex": text}:
            return bytes.fromhex(text)
        case {"doubles": row}:
            return struct.pack(f"<{len(row)}d", *row)
        case {"integers": row}:
            return struct.pack(f"<{len(row)}Q", *row)
        case dict():
            return {key: as_sent(value) for key, value in shown.items()}
        case list():
            return list(map(as_sent, shown))
    return shown


def decoded(golden):
    decode = codec.decode_from_agent if golden["from"] == "agent" else codec.decode_from_coordinator
    return decode(bytes.fromhex(golden["frame"]))


@pytest.mark.parametrize("golden", GOLDEN, ids=lambda golden: golden["name"])
def test_a_golden_frame_reads_as_shown_and_is_written_the_same(golden):
    frame = bytes.fromhex(golden["frame"])
    assert msgpack.unpackb(frame) == as_sent(golden["message"])
    assert codec.encode(decoded(golden)) == frame


def test_every_message_has_a_golden_frame():
    messages = list(map(decoded, GOLDEN))
    parts = [getattr(each, key, None) for each in messages for key in ("request", "reply")]
    assert set(map(type, messages + parts)) >= {*MESSAGES, *PARTS}


@pytest.mark.parametrize("model", MESSAGES + PARTS)
def test_every_field_is_specified(model):
    tag, *own = model.model_fields
    start = f"| `{model.model_fields[tag].default}` |"
    versions = (n for n in FROM_AGENT if model in get_args(FROM_AGENT[n] | FROM_COORDINATOR[n]))
    since = model.SINCE if model in PARTS else min(versions)
    section = re.split(r"\n## Version \d\n", SPECIFICATION)[since - 1]
    (row,) = [line for line in section.splitlines() if line.startswith(start)]
    assert all(f"`{name}`" in row.split("|")[2] for name in own)


def test_the_stated_limits_are_the_real_ones():
    sizes = codec.BASE_FRAME_BYTES >> 20, codec.FRAME_BYTES_PER_SLOT >> 10
    for limit in (
        "| {} MiB and {} KiB per exchange slot".format(*sizes),
        f"at most {codec.MAX_FRAME_BYTES >> 20} MiB",
        f"| {codec.MAX_DEPTH} levels",
        f"map | {codec.MAX_KEYS} |",
        f"table | {fields.MAX_ROWS} |",
        f"frame | {codec.MAX_ITEMS:,} |",
        f"| {codec.MAX_TEXT_BYTES} bytes",
        f"{fields.MAX_MAGNITUDE:g} in size".replace("+", ""),
        f"{rate_limit.PER_SECOND:g} a second, after a burst of {rate_limit.BURST:g}",
        f"connection | {listener.QUEUE_FRAMES} |",
        f"more than {PART_BYTES:,} bytes",
        f"`--patience`, {patience.DEFAULT_PATIENCE_SECONDS:g} s",
        f"`--answer-limit`, {patience.DEFAULT_ANSWER_SECONDS:g} s",
    ):
        assert limit in SPECIFICATION


def test_the_timeline_digest_is_as_specified(tmp_path):
    cluster_file = write_chain(tmp_path) / "cluster.yaml"
    edit(cluster_file, lambda cluster: cluster["horizon"].update(timezone="Asia/Tokyo"))
    begins = int(datetime.fromisoformat("2026-06-01T00:00+09:00").timestamp())
    edges = [(begins + 3600 * step, 9 * 3600) for step in range(HOURS + 1)]
    slots = [(step + 1, step) for step in range(HOURS)]
    expected = hashlib.sha256(b"".join(struct.pack("<qq", *pair) for pair in edges + slots))
    assert timeline_digest(Timeline.of(load_cluster(cluster_file))) == expected.digest()


def test_a_peer_written_from_the_specification_completes_a_run(tmp_path, monkeypatch):
    """It comes in mid-run, in place of an agent that spoke version 2."""
    asked, reply = set(), outsider.Site.reply

    def noting(site, request):
        asked.add(request["kind"])
        return reply(site, request)

    monkeypatch.setattr(outsider.Site, "reply", noting)
    with Deployment(write_chain(tmp_path / "study"), tmp_path) as run:
        parties = [run.coordinator(), run.agent("B")]
        with ScriptedAgent(run, "A") as newer:
            terms = own_terms(Timeline.of(load_cluster(run.cluster_file)), Day())
            own = newer.hello.model_dump(exclude={"type"})
            newer.hello = HelloWithTerms(**own, terms=terms)
            newer.answer(newer.expect(Ask), Status(code="ok"))
            newer.expect(Ask, lambda ask: ask.request == Inquiry())
        with ScriptedAgent(run, "A") as older:
            first = older.expect(Ask)
            assert (first.turn.attempt, first.request) == (2, Begin())
        weights = [0.4 / HOURS] * HOURS
        status, imports = outsider.take_part(
            "A", run.cluster_file, run.keys, run.address, weights, HANG_SECONDS
        )
        assert [party.finish() for party in parties] == [0, 0]
    assert [each["member"] for each in parties[0].events("new_attempt")] == ["A"]
    heard = {request.kind for request, _ in read_traffic(run.out / "B").exchanges.values()}
    assert "offer" in asked
    assert heard - asked >= {"inquiry", "smooth_offer"}
    assert status == "agreed"
    records = read_records(run.out / "coordinator" / "journal.bin", "coordinator journal", 1)
    assert [each["versions"] for each in records if "versions" in each] == [
        {"A": 2, "B": 3},
        {"A": 1, "B": 3},
    ]
    assert min(imports) == pytest.approx(-outsider.SPARE_MW, abs=1e-5)
    assert imports_of(run.out, "B")["A"] == pytest.approx([-each for each in imports], abs=1e-6)


def test_a_peer_written_from_the_specification_signs_for_a_lossy_line(tmp_path):
    study = write_chain(tmp_path / "study")
    edit(study / "cluster.yaml", lambda cluster: cluster["tie_lines"][0].update(loss="7 %"))
    with Deployment(study, tmp_path) as run:
        parties = [run.coordinator(), run.agent("B", "--require-signatures")]
        timeline = timeline_digest(Timeline.of(load_cluster(run.cluster_file)))
        signing = outsider.Signing("A", run.keys, ("A", "B"), 0, 7 * 0.01, timeline)
        weights = [0.4 / HOURS] * HOURS
        status, imports = outsider.take_part(
            "A", run.cluster_file, run.keys, run.address, weights, HANG_SECONDS, signing
        )
        assert [party.finish() for party in parties] == [0, 0]
    assert status == "agreed"
    assert min(imports) == pytest.approx(-outsider.SPARE_MW, abs=1e-5)
    assert read_json(run.out / "B" / "summary.json")["signed"]
    (signed,) = read_json(run.out / "B" / "signatures.json")["statements"].items()
    assert (signed[0], set(signed[1])) == (signing.digests[0].hex(), {"A", "B"})


@pytest.mark.parametrize("kind", outside_member.FIELDS)
def test_the_fields_of_a_bus_are_listed_in_the_order_in_which_they_are_hashed(kind):
    (row,) = [line for line in SPECIFICATION.splitlines() if line.startswith(f"| `{kind}` |")]
    (model,) = [each for each in PARTS if each.model_fields["kind"].default == kind]
    assert ["kind", *re.findall(r"`(\w+)`", row.split("|")[2])] == list(model.model_fields)


def test_masks_written_from_the_specification_cancel_in_a_ring_of_partners():
    own, others, history = outside_member.Masks(), [Masks() for _ in range(39)], bytes(range(32))
    for each in [own, *others]:
        each.join([own.key, *(other.key for other in others)])
    sent = [each.hide(np.zeros(2, np.uint64), history) for each in others]
    sent.append(np.array(own.hide([1.5, -1.0], history), np.uint64))
    assert np.sum(sent, axis=0).view(np.int64).tolist() == [3 << 31, -1 << 32]
    assert len(own.partners) == 32


def test_a_peer_written_from_the_specification_is_a_masked_member_of_a_bus(tmp_path):
    """It takes A's spare power in the first hour, and sells room under the limit in the second."""
    names, load = ["A", "D", "B", "C"], [0.5, 0.2]
    bus = street.BUS | {"members": names, "import_limit": "2.6 MW"}
    sites = street.SITES | {"D": street.SITES["B"]}
    sites["C"] = sites["C"] | {"generators": [generator(80, min="0.1 MW")]}
    study = write_study(tmp_path / "study", cluster(2, exchange="always", buses=[bus]), sites)
    with Deployment(study, tmp_path, names) as run:
        parties = [run.coordinator(), *map(run.agent, "ABC")]
        timeline = timeline_digest(Timeline.of(load_cluster(run.cluster_file)))
        home = outside_member.Member("D", run.keys, timeline, load, names, 2.0, 5.0, (-0.9, 2.6))
        status, agreed = outsider.take_part(
            "D", run.cluster_file, run.keys, run.address, None, HANG_SECONDS, home, home
        )
        assert [party.finish() for party in parties] == [0] * 4
    summaries = [read_json(run.out / name / "summary.json") for name in "ABC"]
    assert status == "agreed"
    assert all(each["signed"] for each in summaries)
    taken = [imports_of(run.out, name)["street"] for name in "ABC"]
    assert agreed[0][0] > 0.1
    assert -np.sum(taken, axis=0) == pytest.approx([agreed[0][0], agreed[1][0]], abs=1e-6)
    assert agreed[3][1] == pytest.approx(load[1], abs=0.01)
    assert home.gain > 10
    assert home.payment == pytest.approx(-sum(each["payment"] for each in summaries), abs=1e-4)


def test_the_golden_closing_has_the_history_of_the_golden_requests():
    asks = [as_sent(each["message"]).get("request", {}) for each in GOLDEN]
    *polls, close = [each for each in asks if each.get("kind") in outside_member.FIELDS]
    history = bytes(32)
    for poll in polls:
        history = outside_member.sha256(history, outside_member.written(poll, outside_member.OWN))
    assert close["history"] == history
