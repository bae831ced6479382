"""What the audit shows a member of a bus, and what the coordinator keeps of one."""

import json
import re

import numpy as np
import pytest

from benchmarks.in_process import negotiate
from tests.support.commands import summary_of, tieline
from tests.support.crowd import HOURS, Asker, net_load, true_tallies, uneven_street
from tests.support.outcome import imports_of
from tests.support.peers import ask
from tests.support.studies import generator, line
from tieline.audit import audit
from tieline.audit.account import account
from tieline.audit.bus import resemblance
from tieline.audit.traffic import read_traffic
from tieline.studies.load import load_study
from tieline_agent.session.transcript import Transcript
from tieline_protocol.messages import codec
from tieline_protocol.messages.bargaining import Quote
from tieline_protocol.messages.fixed_point import QUANTUM, to_words
from tieline_protocol.messages.session import Answer
from tieline_protocol.messages.sharing import Introduce, Tally
from tieline_protocol.storage.records import read_records


def audit_of(folder, study, name, attempts):
    """`attempts` are lists of what the member was asked and answered."""
    transcript = Transcript(folder, name)
    for attempt, exchanges in enumerate(attempts, start=1):
        for number, (request, reply) in enumerate(exchanges, start=1):
            asked = ask(number, request, attempt=attempt)
            transcript.record("received", codec.encode(asked))
            transcript.record("sent", codec.encode(Answer(turn=asked.turn, reply=reply)))
    transcript.close()
    return audit(folder, study.sites[name], study.cluster)


def negotiated_audit(folder, name, **keys):
    study, heard = load_study(uneven_street(folder / "study", **keys)), []
    trial = negotiate(study, watch=lambda _, who, *pair: who == name and heard.append(pair[:2]))
    return audit_of(folder, study, name, [heard]), trial.deals[name]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bus-audit")
    study, out = uneven_street(folder / "study"), folder / "out"
    return study, out, tieline("run", study, "--out", out, "--log-format=json").stderr


def test_a_masked_member_shows_nothing(run):
    study = load_study(run[0])
    for name, own in study.sites.items():
        found = audit(run[1] / name, own, study.cluster)
        bus = found["bus"]
        assert found["schema_faults"] == found["quoted_gains"] == []
        assert found["net_load"]["steps_seen_exactly"] == bus["tallies_unmasked"] == 0
        assert bus["rows"] > 30
        assert bus["resemblance"]["rows_beyond_chance"] == 0
        assert [each["members"] for each in bus["groups"]] == [list("ABCD")]
        assert f"All {bus['tallies']} tallies are masked" in account(found)
        assert not bus["keys_unsigned"]
        errors = [line[44:] for line in account(found).splitlines() if "mean error" in line]
        assert errors == [f"{'-':>28}", f"{'-':>28}{'-':>14}"]


def test_frames_show_masked_rows_as_the_integers_sent(run):
    printed = tieline("audit", run[0], run[1], "--frames").stdout.splitlines()
    replies = [
        f["message"].get("reply", {}) for f in map(json.loads, printed) if f["member"] == "B"
    ]
    shown = {word for each in replies for row in each.get("rows", ()) for word in row}
    sent = [reply for _, reply in read_traffic(run[1] / "B").exchanges.values()]
    assert shown == {w for e in sent if isinstance(e, Tally) for w in e.rows.ravel().tolist()}
    assert max(shown) > 2**63


def numbers_in(value):
    """Bytes are read both as doubles and as a tally's integers."""
    match value:
        case dict() | list():
            parts = value.values() if isinstance(value, dict) else value
            return [number for part in parts for number in numbers_in(part)]
        case bytes() if len(value) % 8 == 0:
            return [*np.frombuffer(value, "<f8").tolist(), *np.frombuffer(value, "<i8") * QUANTUM]
        case str():
            return [float(each) for each in re.findall(r"\d+\.\d+(?:e-?\d+)?", value)]
    return [value] if isinstance(value, float) else []


def test_the_coordinator_keeps_no_quantity_or_payment_of_one_member(run):
    folder, out, log = run
    study = load_study(folder)
    with true_tallies() as seen:
        negotiate(study)
    true = [each for *_, rows, totals in seen for each in (*rows.flat, *totals)]
    for name, own in study.sites.items():
        true += [*net_load(own), summary_of(out / name)["payment"]]
        true += imports_of(out, name)["street"]
    # Round numbers, such as a capacity, are public, and tiny ones match by chance.
    true = np.unique([abs(e) for e in true if abs(e) > 0.01 and abs(e - round(e, 4)) > 1e-6])

    def matches(kept):
        kept = np.sort(np.abs(numbers_in(kept)))
        return true[np.searchsorted(kept, true - 1e-9) < np.searchsorted(kept, true + 1e-9)]

    journal = list(read_records(out / "coordinator" / "journal.bin", "coordinator journal", 1))
    files = [each.read_text() for each in (out / "coordinator").iterdir() if each.suffix != ".bin"]
    lines = [each for each in log.splitlines() if '"party": "coordinator"' in each]
    assert len(true) > 500
    assert len(lines) > 10
    assert not matches([journal, files, lines]).size
    assert len(matches([to_words(rows).tobytes() for *_, rows, _ in seen])) > 500


@pytest.mark.parametrize("keys", [{"bus": {"masked": False}}, {"names": "AB"}], ids=str)
def test_an_unmasked_member_is_told_that_its_load_shows(tmp_path, keys):
    found, deal = negotiated_audit(tmp_path, "B", **keys)
    assert found["net_load"]["steps_seen_exactly"] == HOURS
    assert found["bus"]["tallies_unmasked"] == found["bus"]["tallies"]
    assert found["bus"]["resemblance"]["rows_beyond_chance"] > 0
    assert found["bus"]["resemblance"]["strongest"] == pytest.approx(1)
    gain = deal.alone.expected_cost - deal.schedule.expected_cost - deal.payment
    assert found["quoted_gains"] == [pytest.approx(gain, abs=0.1)]
    assert "NOT MASKED" in account(found)


def test_a_tie_line_beside_a_masked_bus_is_audited_as_any_other(tmp_path):
    own = {"D": {"grid": None, "generators": [generator(80, 0.1)]}}
    keys = {"bus": {"members": list("ABC")}, "tie_lines": [line("C", "D")]}
    found, _ = negotiated_audit(tmp_path, "D", own=own, **keys)
    assert found["bus"] is None
    assert len(found["quoted_gains"]) == 1
    assert found["net_load"]["steps_seen_exactly"] > 0


def test_every_change_of_group_and_every_refusal_is_listed(tmp_path):
    study = load_study(uneven_street(tmp_path / "study"))
    street, attempts = Asker(study), []
    for group in ("ABCD", "ABCD", "ABC", "AB", "ABCD"):
        roll = street.begin(group)
        attempts.append([(roll, street.poll(roll)["A"])])
    attempts[-1].append((Quote(), street.answer("A", Quote())))
    attempts[0].append((Introduce(), roll.introductions[0]))
    found = audit_of(tmp_path, study, "A", attempts)
    groups = [(e["attempt"], "".join(e["missing"]), e["refused"]) for e in found["bus"]["groups"]]
    assert groups == [(1, "", False), (3, "D", False), (4, "CD", True), (5, "", False)]
    assert [each["kind"] for each in found["requests_refused"]] == ["roll", "quote"]
    assert found["schema_faults"] == []
    assert "From attempt 3 the group has 3 members, without D." in account(found)
    assert "UNSIGNED KEYS" in account(found)


def test_noise_resembles_a_load_as_the_law_says_and_one_true_row_stands_out(tmp_path):
    street = Asker(load_study(uneven_street(tmp_path)))
    own, feeder = street.study.sites["A"], street.feeder
    rows = np.random.default_rng(0).integers(0, 2**64, (3000, 2 * HOURS), dtype=np.uint64)
    noise = resemblance(rows, own, feeder)
    assert noise["rows_beyond_chance"] == 0
    assert noise["mean"] == pytest.approx(noise["mean_by_chance"], abs=0.005)
    rows[7, HOURS:] = to_words(1e-3 * net_load(own) + 1e-3)
    assert resemblance(rows, own, feeder)["rows_beyond_chance"] == 1
