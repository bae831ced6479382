"""A member's place in the group whose answers are summed: who is in it, and what all were asked."""

import secrets
from typing import Protocol

import numpy as np

from tieline_agent.bargaining.bus.masks import Masks
from tieline_agent.site.microgrid import FILE_NAME
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.messages.fixed_point import to_words
from tieline_protocol.messages.sharing import (
    LEAST_CROWD,
    NO_HISTORY,
    Introduction,
    Poll,
    Roll,
    Tally,
    Totals,
)

PURPOSE = "introduction"


class Keys(Protocol):
    def sign(self, purpose: str, content: bytes) -> bytes: ...

    def verify(self, member: str, purpose: str, content: bytes, signature: bytes) -> bool: ...


class RefusalError(Exception):
    """A request that an honest coordinator does not send. The text is for the owner's log."""


class Group:
    """It lasts for one attempt. A member on no bus is a group of its own."""

    def __init__(self, name: str, bus: Bus | None, least: int | None, keys: Keys | None) -> None:
        self._name, self._keys = name, keys
        self.everyone = list(bus.members) if bus else [name]
        self.is_masked = bus is not None and bus.masked and len(bus.members) >= LEAST_CROWD
        self._least = least or (LEAST_CROWD if self.is_masked else 1)
        self._masks: Masks | None = None
        self.members: list[str] = []
        self.history = NO_HISTORY

    def introduce(self) -> Introduction:
        if self._masks or not self.is_masked:
            raise RefusalError("it asked for a key out of turn")
        key = (masks := Masks()).key
        self._masks = masks
        return Introduction(
            key=key, signature=self._keys.sign(PURPOSE, key) if self._keys else None
        )

    def admit(self, poll: Poll) -> None:
        """Raises RefusalError unless the group may be asked this."""
        if isinstance(poll, Roll):
            self._join(poll)
        elif not self.members:
            raise RefusalError("it asked for quantities before it had named the group")
        elif self._masks and not self._masks.is_witnessed(self.history, poll.witness):
            before = self.members[self.members.index(self._name) - 1]
            raise RefusalError(
                f"it has asked {before} something else than this site. The masks then do not "
                "cancel, so all that it got for that round is noise"
            )
        self.history = poll.after(self.history)

    def tally(self, poll: Poll, rows: Floats | None, totals: Totals, line: Floats) -> Tally:
        """With no `rows` the member is unable. Noise then keeps the others' sum from showing."""
        count = int(np.prod(poll.shape))
        if rows is None:
            noise = secrets.token_bytes(8 * (count + len(totals))) if self._masks else None
            words = np.frombuffer(noise or bytes(8 * (count + len(totals))), np.uint64).copy()
            words[count] = to_words(np.ones(1))[0]
        else:
            words = to_words(np.concatenate([rows.ravel(), totals]))
        if self._masks:
            words = self._masks.hide(words, self.history)
        return Tally(
            rows=words[:count].reshape(poll.shape),
            totals=words[None, count:],
            line=line,
            witness=self._masks.witness(self.history) if self._masks else None,
        )

    def _join(self, roll: Roll) -> None:
        names, present = roll.members, set(roll.members)
        is_in_order = names == [name for name in self.everyone if name in present]
        if self.members or self._name not in present or not is_in_order:
            raise RefusalError("it named a group that is not this bus's")
        if len(names) < self._least:
            raise RefusalError(
                f"the group has {len(names)} of the bus's {len(self.everyone)} members, and this "
                f"site answers only among {self._least} or more. To take part all the same, "
                f"lower `disclosure.min_group` in {FILE_NAME} for a new run"
            )
        if self.is_masked:
            self._exchange_keys(roll)
        self.members = names

    def _exchange_keys(self, roll: Roll) -> None:
        if self._masks is None or len(roll.introductions) != len(roll.members):
            raise RefusalError("it asked for answers without masks")
        for name, each in zip(roll.members, roll.introductions, strict=True):
            if self._keys and not self._keys.verify(name, PURPOSE, each.key, each.signature or b""):
                raise RefusalError(
                    f"the key that it passed on for {name} is not signed by {name}.public in this "
                    "site's keys folder. Compare that file with its owner's"
                )
        if not self._masks.join([each.key for each in roll.introductions]):
            raise RefusalError("it passed on keys that would not hide this site's answers")
