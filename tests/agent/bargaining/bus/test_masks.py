"""Masks cancel in the sum of a whole group that was asked the same, and in no other."""

from itertools import combinations

import numpy as np
import pytest

from tests.support.crowd import is_noise
from tieline_agent.bargaining.bus.masks import PARTNERS_A_SIDE, Masks
from tieline_protocol.messages.fixed_point import LARGEST, on_grid, to_amounts, to_words

WIDTH, HISTORY = 32, bytes(range(32))


def joined(count):
    group = [Masks() for _ in range(count)]
    assert all(each.join([other.key for other in group]) for each in group)
    return group


def bare_masks(group, history=HISTORY):
    return np.array([each.hide(np.zeros(WIDTH, np.uint64), history) for each in group])


@pytest.mark.parametrize("count", [3, 4, 5, 9, 17, 32, 33, 34, 35, 47, 60])
def test_masks_cancel_exactly_in_the_whole_sum_and_in_no_part_of_it(count):
    draw, group = np.random.default_rng(count), joined(count)
    amounts = on_grid(draw.uniform(-1, 1, (count, WIDTH)) * np.geomspace(1e-9, LARGEST, WIDTH))
    words, history = to_words(amounts), draw.bytes(32)
    sent = np.array([each.hide(row, history) for each, row in zip(group, words, strict=True)])
    assert (sent.sum(axis=0) == words.sum(axis=0)).all()
    assert to_amounts(sent.sum(axis=0)) == pytest.approx(amounts.sum(axis=0), rel=1e-12)
    if count <= 9:
        parts = [each for size in range(1, count) for each in combinations(range(count), size)]
    else:
        parts = [draw.permutation(count)[:size] for size in range(1, count) for _ in range(5)]
    assert all(is_noise(to_amounts(sent[list(part)].sum(axis=0))) for part in parts)


@pytest.mark.parametrize("count", [3, 33, 34, 60])
def test_partners_join_everyone_up_so_that_no_part_is_closed(count):
    pairs = [{*each._added, *each._subtracted} for each in joined(count)]
    assert {len(each) for each in pairs} == {min(count - 1, 2 * PARTNERS_A_SIDE)}
    reached = set(pairs[0])
    for _ in range(count):
        reached = reached.union(*(each for each in pairs if each & reached))
    assert reached == set().union(*pairs)


def test_one_member_with_another_history_turns_the_sum_into_noise():
    first, *rest = joined(5)
    masks = np.vstack([bare_masks([first], bytes(32)), bare_masks(rest)])
    assert is_noise(to_amounts(masks.sum(axis=0)))


def test_no_two_histories_members_or_attempts_share_a_word_of_a_mask():
    groups, histories = [joined(3), joined(3)], [bytes([each]) * 32 for each in range(20)]
    words = np.array([bare_masks(group, each) for group in groups for each in histories])
    assert len(np.unique(words)) == words.size


@pytest.mark.parametrize("count", [2, 3])
def test_a_witness_holds_only_for_the_next_member_and_the_same_history(count):
    group = joined(count)
    witness = group[0].witness(HISTORY)
    assert [each.is_witnessed(HISTORY, witness) for each in group] == [False, True, False][:count]
    assert not group[1].is_witnessed(bytes(32), witness)


def test_keys_that_would_give_a_known_secret_are_refused():
    own, other = Masks(), Masks().key
    for keys in ([own.key, other, bytes(32)], [own.key, other, other], [other, Masks().key]):
        assert not own.join(keys)
