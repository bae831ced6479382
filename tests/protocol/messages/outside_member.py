"""A masked, signing member of a bus, written from protocol/README.md. `outsider` runs its session.

It is a home with a fixed load and no lines, on a bus with both limits and a day with no outages.
"""

import hashlib
import json
import struct

import msgpack
from nacl import bindings
from nacl.signing import SigningKey, VerifyKey
from zmq.utils import z85

from tests.protocol.messages.outsider import read, status

QUANTUM, TOLERANCE_MW = 2.0**-32, 2e-8
FIELDS = {
    "roll": "witness members introductions",
    "bus_offer": "witness terms line states relaxation",
    "bus_survey": "witness terms line states loosened ladder",
    "bus_choice": "witness terms line states choosers sums scale",
    "bus_trim": "witness terms line is_first unit",
    "bus_adopt": "witness choice",
    "bus_quote": "witness bus_prices imports prices unit",
    "bus_close": "imports prices payment members history bus_prices levy rest",
}
OWN = ("witness", "line", "imports", "prices", "payment")


def sha256(*parts):
    return hashlib.sha256(b"".join(parts)).digest()


def blake2b(secret, content, size):
    return hashlib.blake2b(content, key=secret, digest_size=size).digest()


def written(request, without=()):
    keys = ["kind", *FIELDS[request["kind"]].split()]
    ordered = {key: request.get(key) for key in keys if key not in without}
    if "introductions" in ordered:
        ordered["introductions"] = [
            {key: each[key] for key in ("kind", "key", "signature")}
            for each in ordered["introductions"]
        ]
    return msgpack.packb(ordered)


def rounded(amount):
    return round(amount / QUANTUM) * QUANTUM


class Masks:
    def __init__(self):
        self.key, self.secret = bindings.crypto_box_keypair()

    def join(self, keys):
        seed, count, own = sha256(*keys), len(keys), keys.index(self.key)
        ring = sorted(keys, key=lambda key: sha256(seed, key))
        at = ring.index(self.key)
        self.partners = {ring[(at + step) % count] for step in range(-16, 17)} - {self.key}
        self.before, self.after = keys[own - 1], keys[(own + 1) % count]

    def shared(self, key):
        return bindings.crypto_box_beforenm(key, self.secret)

    def hide(self, amounts, history):
        words = [round(each / QUANTUM) for each in amounts]
        for key in self.partners:
            secret = blake2b(self.shared(key), b"mask", 32)
            stream = bindings.crypto_secretbox(bytes(8 * len(words)), history[:24], secret)[16:]
            for index, (mask,) in enumerate(struct.iter_unpack("<Q", stream)):
                words[index] += mask if key > self.key else -mask
        return [each % 2**64 for each in words]

    def witness(self, history, maker, other):
        return blake2b(self.shared(other), b"witness" + history + maker, 16)


class Member:
    """Both the `site` and the `signing` of `outsider.take_part`. Steps last an hour."""

    BUY, SELL = 50.0, 10.0

    def __init__(self, name, keys, timeline, load, members, capacity, fee, limits):
        """`limits` are the bus's least and most import from the utility. Shares are equal."""
        secret = z85.decode(json.loads((keys / f"{name}.secret").read_text())["secret"])
        self.own = SigningKey(blake2b(secret, b"tieline signing seed", 32))
        files = {each: json.loads((keys / f"{each}.public").read_text()) for each in members}
        self.roster = {each: VerifyKey(z85.decode(file["signing"])) for each, file in files.items()}
        self.terms = {"date": None, "look_ahead": None, "timeline": timeline, "tzdata": "2026a"}
        self.name, self.load, self.capacity, self.fee = name, load, capacity, fee
        self.steps, share = len(load), [each / len(members) for each in limits]
        self.alone = [(0.0, 0.0)] * self.steps + [share] * self.steps
        self.span = [0.5] * self.steps + [0.001] * self.steps

    def sign(self, purpose, digest):
        return self.own.sign(f"tieline\0{purpose}\0{self.name}\0".encode() + digest).signature

    def verify(self, name, purpose, digest, signature):
        self.roster[name].verify(f"tieline\0{purpose}\0{name}\0".encode() + digest, signature)

    def promise(self, cluster, turn, close):
        start = cluster + turn["run"] + struct.pack("<qq", turn["attempt"], turn["round"])
        self.digest = sha256(start, b"bus\0", sha256(self.history, written(close, OWN)))
        closing = self.sign("closing", sha256(start, b"request\0", written(close)))
        return {"signatures": [self.sign("statement", self.digest)], "closing": closing}

    def check(self, verdict):
        (signatures,), others = verdict["signatures"], sorted(set(self.group) - {self.name})
        for name, signature in zip(others, signatures, strict=True):
            self.verify(name, "statement", self.digest, signature)

    def reply(self, request):
        match request["kind"]:
            case "begin":
                self.history, self.standing = bytes(32), self.alone
                self.bus_adopt({"choice": "nothing"})
                return status("ok")
            case "inquiry":
                return {"kind": "switching", "code": "nothing"}
            case "introduce":
                self.masks = Masks()
                signature = self.sign("introduction", self.masks.key)
                return {"kind": "introduction", "key": self.masks.key, "signature": signature}
            case "bus_close":
                if (request["history"], request["members"]) != (self.history, self.group):
                    return status("refused")
                made_whole = self.gain * (request["levy"] if self.gain > 0 else 1)
                self.payment = self.at_prices + made_whole
                return status("ok")
            case kind if kind in FIELDS:
                return self.tally(request)
        return status("refused")

    def tally(self, request):
        masks = self.masks
        if request["kind"] != "roll" and request.get("witness") != masks.witness(
            self.history, masks.before, masks.before
        ):
            return status("refused")
        self.history = sha256(self.history, written(request, OWN))
        rows, totals = getattr(self, request["kind"])(request) or ([], {})
        five = [totals.get(key, 0) for key in ("unable", "missed", "gain", "loss", "dependants")]
        words = iter(masks.hide([each for row in [*rows, five] for each in row], self.history))
        *rows, five = (
            b"".join(struct.pack("<Q", next(words)) for _ in row) for row in [*rows, five]
        )
        witness = masks.witness(self.history, masks.key, masks.after)
        return {"kind": "tally", "rows": rows, "totals": [five], "line": [], "witness": witness}

    def cost(self, step, taken):
        bought = self.load[step] - taken
        return bought * (self.BUY if bought > 0 else self.SELL) + self.fee * max(taken, 0)

    def day_cost(self, ranges):
        return sum(self.cost(step, ranges[step][0]) for step in range(self.steps))

    def cheapest(self, step, price, slope=0.0, target=0.0):
        """The best is at a kink of the cost, or where the price meets one of its slopes."""
        values = [each - fee for each in (self.BUY, self.SELL) for fee in (0, self.fee)]
        places = [0.0, self.load[step], -self.capacity, self.capacity]
        places += [target + (value - price) / slope for value in values if slope]
        return min(
            (each for each in places if abs(each) <= self.capacity),
            key=lambda x: self.cost(step, x) + price * x + slope * (x - target) ** 2 / 2,
        )

    def roll(self, request):
        self.group = request["members"]
        for name, each in zip(self.group, request["introductions"], strict=True):
            self.verify(name, "introduction", each["key"], each["signature"])
        self.masks.join([each["key"] for each in request["introductions"]])

    def bus_offer(self, request):
        (price, rise, shift), relaxation = read(request["terms"]), request["relaxation"]
        for at, (last, span) in enumerate(zip(self.last, self.span, strict=True)):
            move = relaxation * (last - self.target[at]) - span * shift[at]
            self.target[at] = self.target[at] + move if relaxation else last
        for at in range(self.steps):
            self.last[at] = self.cheapest(at, price[at], rise[at] / self.span[at], self.target[at])
        apart = [abs(last - target) for last, target in zip(self.last, self.target, strict=True)]
        return [self.last, apart, self.span], {}

    def bus_survey(self, request):
        steps, ladder = range(self.steps), read(request["ladder"])
        return [[self.cheapest(at, row[at]) for at in steps] + self.load for row in ladder], {}

    def bus_choice(self, request):
        """It has nothing to switch."""

    def bus_trim(self, request):
        totals, self.trial = {}, None
        if not request["is_first"]:
            ranges, (_, _, *terms) = [], read(request["terms"])
            for at, (shift, *room) in enumerate(zip(*terms, strict=True)):
                centre = rounded(self.last[at]) - shift * self.weights[shift <= 0][at]
                ranges.append([centre + each / len(self.group) for each in room])
                if at < self.steps:
                    self.last[at] = min(max(centre, -self.capacity), self.capacity)
            pairs = zip(ranges, self.last, strict=True)
            outside = [max(low - x, x - high) for (low, high), x in pairs]
            totals["missed"] = sum(each for each in outside if each > TOLERANCE_MW)
            if not totals["missed"]:
                self.trial, saving = ranges, self.day_cost(self.standing) - self.day_cost(ranges)
                totals["gain"] = saving / request["unit"]
        self.weights = [
            [rounded(max(sign * each, 0)) + QUANTUM for each in self.last[: self.steps]]
            + [QUANTUM] * self.steps
            for sign in (1, -1)
        ]
        return [self.last, *self.weights], totals

    def bus_adopt(self, request):
        if request["choice"] != "standing":
            self.standing = self.trial if request["choice"] == "trial" else self.alone
        self.last = [low for low, _ in self.standing[: self.steps]] + self.load
        self.target, self.gain, self.at_prices = list(self.last), 0.0, 0.0

    def bus_quote(self, request):
        (prices,), unit = read(request["bus_prices"]), request["unit"]
        self.at_prices = sum(
            price * (agreed[price > 0] - share[price > 0])
            for price, agreed, share in zip(prices, self.standing, self.alone, strict=True)
        )
        saving = self.day_cost(self.alone) - self.day_cost(self.standing)
        units = rounded((saving - self.at_prices) / unit)
        self.gain = units * unit
        return [], {"gain": max(units, 0), "loss": max(-units, 0)}
