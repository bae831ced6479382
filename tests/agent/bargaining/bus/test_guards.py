"""A coordinator that strays gets noise or a refusal, and the owner's log says which."""

import logging

import numpy as np
import pytest

from tests.support.crowd import HOURS, Asker, is_noise, net_load, summed, uneven_street
from tests.support.studies import line
from tieline.studies.load import load_study
from tieline_agent.bargaining.bus.bidder import BusBidder
from tieline_agent.bargaining.bus.masks import Masks
from tieline_agent.bargaining.closing import OK, REFUSED
from tieline_protocol.messages.bargaining import Begin, Close, Inquiry, Quote, Survey, Switching
from tieline_protocol.messages.fixed_point import to_amounts
from tieline_protocol.messages.sharing import (
    NO_TABLE,
    BusAdopt,
    BusClose,
    BusQuote,
    Introduce,
    Roll,
    Tally,
)
from tieline_protocol.transport.keys import make_pair


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guards")
    for name in "ABCD":
        make_pair(folder / "keys", name)
    study = uneven_street(folder / "study", {"D": {"disclosure": {"min_group": 4}}})
    return Asker(load_study(study), folder / "keys")


@pytest.fixture
def street(members, caplog):
    members.gather()
    caplog.set_level(logging.INFO, "tieline")
    caplog.clear()
    return members


def refusers(replies):
    return "".join(name for name, each in replies.items() if each == REFUSED)


def with_key(roll, place, **changes):
    keys = list(roll.introductions)
    keys[place] = keys[place].model_copy(update=changes)
    return roll.model_copy(update={"introductions": keys})


def quote(street, price=30.0, imports=NO_TABLE):
    prices = street.survey(price).ladder
    return BusQuote(bus_prices=prices, imports=imports, prices=0 * imports, unit=100.0)


def closing(street, name, **changes):
    terms = {
        "members": street.members,
        "history": street.bidders[name]._group.history,
        "bus_prices": quote(street).bus_prices,
    }
    return BusClose(imports=NO_TABLE, prices=NO_TABLE, levy=0.0, rest=0.0, **terms | changes)


def test_an_honest_round_gives_the_sum_and_nothing_less(street, caplog):
    replies = street.poll(street.survey(20, 30))
    loads = [net_load(each) for each in street.study.sites.values()]
    assert summed(replies)[1, :HOURS] == pytest.approx(sum(loads), abs=1e-8)
    assert all(is_noise(to_amounts(each.rows)) for each in replies.values())
    assert not caplog.text


def test_different_questions_get_noise_and_then_a_refusal(street, caplog):
    assert is_noise(summed(street.poll(street.survey(20, 30), B=street.survey(20, 31))))
    replies = street.poll(street.survey(20, 30))
    assert refusers(replies) == "BC"
    assert is_noise(summed({name: replies[name] for name in "AD"}))
    assert "asked A something else" in caplog.text
    assert "asked B something else" in caplog.text
    assert "for that round is noise" in caplog.text


def test_a_round_replayed_to_one_member_gets_a_new_mask_and_then_a_refusal(street, caplog):
    survey = street.survey(20, 30)
    first = street.poll(survey)
    again = street.poll(survey, only="B")
    assert is_noise(to_amounts(again["B"].rows - first["B"].rows))
    assert is_noise(summed(first | again))
    assert refusers(street.poll(survey, only="B")) == "B"
    assert "replayed a round, or asked this site one without A" in caplog.text


def test_a_request_replayed_with_its_witness_is_refused(street, caplog):
    request = street.addressed("B", street.survey(20, 30))
    assert isinstance(street.answer("B", request), Tally)
    assert street.answer("B", request) == REFUSED
    assert "replayed a round" in caplog.text


def test_a_round_replayed_in_a_new_attempt_mixes_with_none_of_the_old(street, caplog):
    first = street.poll(street.survey(20, 30))
    street.gather()
    second = street.poll(street.survey(20, 30))
    assert (summed(first) == summed(second)).all()
    assert is_noise(summed(first | {"B": second["B"]}))
    assert caplog.text.count("takes new masks. Its earlier answers are noise") == 4


def test_an_earlier_attempt_cannot_be_replayed_from_its_roll(street, caplog):
    old = street.begin()
    street.begin()
    assert refusers(street.poll(old)) == "ABCD"
    assert "another key for this site than that of this attempt" in caplog.text


def test_a_restarted_member_answers_the_inquiry_and_no_poll(street, caplog):
    own, cluster = street.study.sites["B"], street.study.cluster
    restarted = BusBidder(own, cluster, street.bidders["B"].snapshot())
    assert restarted.answer(Inquiry()) == Switching(code="nothing")
    assert restarted.answer(street.addressed("B", street.survey(20, 30))) == REFUSED
    assert "an attempt that this site has left" in caplog.text


@pytest.mark.parametrize(
    ("group", "refusing", "words"),
    [
        ("AB", "AB", "has 2 of the bus's 4 members, and this site answers only among 3"),
        ("ABD", "D", "answers only among 4"),
        ("ABC", "", "goes on without D"),
        ("BAC", "BAC", "not this bus's"),
    ],
)
def test_a_smaller_group_is_refused_or_logged(street, caplog, group, refusing, words):
    assert refusers(street.gather(group)) == refusing
    assert words in caplog.text


def test_a_group_cannot_shrink_within_an_attempt(street, caplog):
    roll = street.begin()
    street.poll(roll)
    assert is_noise(summed(street.poll(street.survey(20, 30), only="ABC")))
    smaller = Roll(members=list("ABC"), introductions=roll.introductions[:3])
    assert refusers(street.poll(smaller, only="ABC")) == "ABC"
    assert "a second group" in caplog.text


@pytest.mark.parametrize("change", [{"key": Masks().key}, {"signature": None}])
def test_a_swapped_or_unsigned_key_is_refused(street, caplog, change):
    assert refusers(street.poll(with_key(street.begin(), 1, **change))) == "ABCD"
    assert "for B is not signed by B.public" in caplog.text


def test_a_signed_key_of_an_earlier_attempt_gets_noise(street, caplog):
    old, roll = street.begin().introductions[1], street.begin()
    replies = street.poll(roll, A=with_key(roll, 1, key=old.key, signature=old.signature))
    assert is_noise(to_amounts(sum(each.totals for each in replies.values())))
    assert refusers(street.poll(street.survey(20, 30))) == "AB"
    assert "is noise" in caplog.text


def test_a_withheld_witness_is_refused(street, caplog):
    assert street.answer("B", street.survey(20, 30)) == REFUSED
    assert "withholds the witness that A" in caplog.text


@pytest.mark.parametrize(
    "request_",
    [
        Survey(states="held", prices=np.ones((1, HOURS)), limits=np.zeros((2, HOURS))),
        Quote(),
        Close(imports=NO_TABLE, prices=NO_TABLE),
    ],
    ids=lambda each: each.kind,
)
def test_the_unmasked_requests_of_tie_lines_are_refused(street, caplog, request_):
    assert street.answer("A", request_) == REFUSED
    assert f"`{request_.kind}`, which asks for one member's own answer" in caplog.text
    assert refusers(street.poll(street.survey(20, 30), only="A")) == "A"


def test_no_poll_is_answered_before_the_masks_are_agreed(street, caplog):
    for request, words in (
        (Roll(members=street.names, introductions=[]), "without masks"),
        (street.survey(20, 30), "before it had named the group"),
    ):
        street.answer("A", Begin())
        assert street.answer("A", request) == REFUSED
        assert words in caplog.text
    assert street.answer("B", Introduce()) == REFUSED


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"history": bytes(32)}, "follows on other requests"),
        ({"members": ["A", "B", "C"]}, "follows on other requests"),
        ({"bus_prices": np.ones((1, 2 * HOURS))}, "differs from what this site quoted for"),
    ],
)
def test_a_closing_on_other_terms_is_refused(street, caplog, change, words):
    street.poll(quote(street))
    assert street.answer("B", closing(street, "B")) == OK
    assert street.answer("A", closing(street, "A", **change)) == REFUSED
    assert words in caplog.text


def test_a_closing_needs_a_quotation_for_the_standing_agreement(street, caplog):
    street.poll(quote(street))
    street.poll(BusAdopt(choice="nothing"))
    assert street.answer("A", closing(street, "A")) == REFUSED
    assert "has not quoted for" in caplog.text


def test_a_member_with_no_answer_hides_the_sum_of_the_rest(tmp_path):
    street = Asker(load_study(uneven_street(tmp_path, {"D": {"disclosure": {"max_questions": 0}}})))
    street.gather()
    replies = street.poll(street.survey(20, 30))
    assert to_amounts(sum(each.totals for each in replies.values()))[0, 0] == 1
    assert is_noise(summed(replies))


def test_without_keys_a_swap_reads_a_member_as_its_log_warns(tmp_path, caplog):
    street = Asker(load_study(uneven_street(tmp_path)))
    roll, fakes = street.begin(), [Masks() for _ in "BCD"]
    for place, fake in enumerate(fakes, start=1):
        roll = with_key(roll, place, key=fake.key)
    assert all(fake.join([each.key for each in roll.introductions]) for fake in fakes)
    street.answer("A", roll)
    survey, history = street.survey(20, 30), roll.after(bytes(32))
    words = street.answer(
        "A", survey.model_copy(update={"witness": fakes[2].witness(history)})
    ).rows
    words = np.append(words, np.zeros(5, np.uint64))
    for fake in fakes:
        words = fake.hide(words, survey.after(history))
    assert to_amounts(words[:HOURS]) == pytest.approx(net_load(street.study.sites["A"]), abs=1e-8)
    assert "can put its own in their place and read this site's answers" in caplog.text


def test_a_quotation_does_not_look_past_max_export_on_a_line(tmp_path):
    own = {"C": {"disclosure": {"max_export": "0.1 MW"}}}
    study = uneven_street(
        tmp_path, own, bus={"members": ["A", "B", "D"]}, tie_lines=[line("B", "C")]
    )
    street = Asker(load_study(study))
    street.answer("C", Begin())
    street.answer("C", Roll(members=["C"], introductions=[]))
    for export, unable in ((0.1, 0), (0.2, 1)):
        asked = quote(street, imports=np.full((1, HOURS), -export))
        reply = street.answer("C", asked.model_copy(update={"bus_prices": np.zeros((1, 0))}))
        assert to_amounts(reply.totals)[0, 0] == unable
