"""Pairwise masks that cancel in a group's sum (Bonawitz et al., 2017), from libsodium's primitives.

The key lives in memory for one attempt. So no mask can serve twice, after a restart either.
"""

import hashlib
import hmac
from collections.abc import Sequence

import numpy as np
from nacl import bindings
from nacl.exceptions import CryptoError

from tieline_protocol.messages.fixed_point import Words

# A member masks with so many on either side of it in a ring, as in SecAgg+ (Bell et al., 2020).
# It takes twice as many colluders to cut the ring.
PARTNERS_A_SIDE = 16


class Masks:
    def __init__(self, secret: bytes | None = None) -> None:
        """With a lasting `secret`, the caller must never hide two things under one history."""
        self._secret = secret or bindings.crypto_box_keypair()[1]
        self.key = bindings.crypto_scalarmult_base(self._secret)
        self._added: list[bytes] = []
        self._subtracted: list[bytes] = []
        self._before = self._after = self._key_before = b""

    def join(self, keys: Sequence[bytes]) -> bool:
        """False unless the keys are sound and distinct, and hold this member's own."""
        if self.key not in keys or len(set(keys)) < len(keys):
            return False
        own, count = keys.index(self.key), len(keys)
        # Every key goes into the ring's order, so a member can only draw lots for its partners.
        seed = hashlib.sha256(b"".join(keys)).digest()
        ring = sorted(keys, key=lambda key: hashlib.sha256(seed + key).digest())
        steps = range(-PARTNERS_A_SIDE, PARTNERS_A_SIDE + 1)
        partners = {ring[(ring.index(self.key) + step) % count] for step in steps} - {self.key}
        try:
            self._added = [self._mask_key(key) for key in partners if key > self.key]
            self._subtracted = [self._mask_key(key) for key in partners if key < self.key]
            self._before, self._after = (self._shared(keys[(own + by) % count]) for by in (-1, 1))
        except CryptoError:
            return False
        self._secret, self._key_before = b"", keys[own - 1]
        return True

    def hide(self, words: Words, history: bytes) -> Words:
        """The masks cancel only among members whose `history`, a digest, is the same."""
        if len(history) != hashlib.sha256().digest_size:
            raise ValueError("only a part of this would reach the nonce")
        added, subtracted = (
            np.frombuffer(
                b"".join(_stream(each, history, words.nbytes) for each in secrets), "<u8"
            ).reshape(-1, len(words))
            for secrets in (self._added, self._subtracted)
        )
        return np.asarray(words + added.sum(axis=0) - subtracted.sum(axis=0))

    def witness(self, history: bytes) -> bytes:
        """It names its maker, or in a group of two it could be handed back to it."""
        return _keyed(self._after, b"witness" + history + self.key, 16)

    def is_witnessed(self, history: bytes, witness: bytes | None) -> bool:
        """Whether the member before this one has had the same requests."""
        due = _keyed(self._before, b"witness" + history + self._key_before, 16)
        return hmac.compare_digest(witness or b"", due)

    def _mask_key(self, key: bytes) -> bytes:
        return _keyed(self._shared(key), b"mask", bindings.crypto_secretbox_KEYBYTES)

    def _shared(self, key: bytes) -> bytes:
        return bindings.crypto_box_beforenm(key, self._secret)


def _keyed(secret: bytes, content: bytes, size: int) -> bytes:
    return bindings.crypto_generichash_blake2b_salt_personal(content, size, secret)


def _stream(secret: bytes, history: bytes, size: int) -> bytes:
    """XSalsa20's key stream, as the encryption of zeros."""
    nonce = history[: bindings.crypto_secretbox_NONCEBYTES]
    return bindings.crypto_secretbox(bytes(size), nonce, secret)[
        bindings.crypto_secretbox_MACBYTES :
    ]
