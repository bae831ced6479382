"""An agent written from protocol/README.md with only pyzmq, msgpack and, to sign, PyNaCl.

Its microgrid has one line, and in every slot can export up to SPARE_MW at COST per MWh.
"""

import hashlib
import json
import struct
import time

import msgpack
import zmq
from nacl.signing import SigningKey, VerifyKey
from zmq.utils import z85

SPARE_MW, COST, TOLERANCE_MW = 0.5, 30.0, 1e-6
SINCE = {"switching": 2, "introduction": 3, "tally": 3}


def read(table):
    return [[value for (value,) in struct.iter_unpack("<d", row)] for row in table]


def quantities(rows):
    if any(None in row for row in rows):
        return status("unable")
    return {"kind": "quantities", "imports": [struct.pack(f"<{len(row)}d", *row) for row in rows]}


def status(code):
    return {"kind": "status", "code": code}


def cheapest(edges, prices):
    """In one slot, export wherever the tariff pays more than the cost."""
    wanted = edges[sum(price <= COST for price in prices)]
    lowest, highest = max(edges[0], -SPARE_MW), min(edges[-1], 0.0)
    if lowest > highest + TOLERANCE_MW:
        return None
    return min(max(min(max(wanted, -SPARE_MW), 0.0), edges[0]), edges[-1])


def under(edges, prices):
    by_slot = zip(zip(*edges, strict=True), zip(*prices, strict=True), strict=True)
    return [cheapest(*slot) for slot in by_slot]


def smoothly(target, price, slope, least, most):
    """In one slot, export until the price has fallen to the cost."""
    lowest, highest = max(least, -SPARE_MW), min(most, 0.0)
    if lowest > highest + TOLERANCE_MW:
        return None
    return min(max(min(max(target + (COST - price) / slope, lowest), highest), least), most)


class Signing:
    """For version 3. The line is number `line` of `tie_lines`, between the two `ends`."""

    def __init__(self, member, keys, ends, line, loss, timeline):
        secret = z85.decode(json.loads((keys / f"{member}.secret").read_text())["secret"])
        seed = hashlib.blake2b(b"tieline signing seed", key=secret, digest_size=32).digest()
        (self.other,) = set(ends) - {member}
        theirs = json.loads((keys / f"{self.other}.public").read_text())["signing"]
        self.own, self.theirs = SigningKey(seed), VerifyKey(z85.decode(theirs))
        self.member, self.line, self.loss = member, line, loss
        self.direction = 1.0 if member == ends[1] else -1.0
        self.terms = {"date": None, "look_ahead": None, "timeline": timeline, "tzdata": "2026a"}
        self.digests = []

    def promise(self, cluster, turn, close):
        """The two further fields of the answer."""
        start = cluster + turn["run"] + struct.pack("<qq", turn["attempt"], turn["round"])
        (imports,), (prices,) = read(close["imports"]), read(close["prices"])
        flows = [self.direction * (x * (1 - self.loss) if x < 0 else x) for x in imports]
        numbers = b"".join(struct.pack("<d", each + 0.0) for each in flows + prices)
        line = start + b"line\0" + struct.pack("<q", self.line) + numbers
        self.digests = [hashlib.sha256(line).digest()] if any(imports) else []
        ordered = {key: close.get(key) for key in ("kind", "imports", "prices", "payment")}
        whole = hashlib.sha256(start + b"request\0" + msgpack.packb(ordered)).digest()
        signatures = [self.sign("statement", each) for each in self.digests]
        return {"signatures": signatures, "closing": self.sign("closing", whole)}

    def sign(self, purpose, digest):
        return self.own.sign(f"tieline\0{purpose}\0{self.member}\0".encode() + digest).signature

    def check(self, verdict):
        """Raises unless the neighbour has signed the same."""
        for digest, (signature,) in zip(self.digests, verdict["signatures"], strict=True):
            self.theirs.verify(f"tieline\0statement\0{self.other}\0".encode() + digest, signature)


def frames(socket):
    """Each message, or None after a pause. Parts are gathered into their frame."""
    whole, held = None, b""
    while True:
        message = msgpack.unpackb(socket.recv()) if socket.poll(100) else None
        if message and message["type"] == "part":
            if whole != (whole := (message["size"], message["checksum"])):
                held = b""
            held += message["data"] if message["offset"] == len(held) else b""
            message = None
            if len(held) == whole[0]:
                message, held = msgpack.unpackb(held), b""
        yield message


class Site:
    def __init__(self, weights):
        self.weights, self.standing = weights, [0.0] * len(weights)

    def cost(self, imports):
        if not all(-SPARE_MW - TOLERANCE_MW <= each <= TOLERANCE_MW for each in imports):
            return float("inf")
        return -COST * sum(each * hours for each, hours in zip(imports, self.weights, strict=True))

    def reply(self, request):
        match request["kind"]:
            case "begin":
                self.standing = [0.0] * len(self.weights)
                return status("ok")
            case "survey":
                limits = read(request["limits"])
                return quantities([under(limits, [row]) for row in read(request["prices"])])
            case "offer":
                (tariff,) = request["tariffs"]
                return quantities([under(read(tariff["edges"]), read(tariff["prices"]))])
            case "inquiry":
                return {"kind": "switching", "code": "nothing"}
            case "smooth_offer":
                slots = zip(*read(request["terms"]), *read(request["limits"]), strict=True)
                return quantities([[smoothly(*slot) for slot in slots]])
            case "bid":
                columns = zip(*read(request["payments"]), strict=True)
                needs = (
                    self.cost(row) - self.cost(self.standing) for row in read(request["imports"])
                )
                pairs = zip(needs, columns, strict=True)
                declined = [sum(each < need for each in payments) for need, payments in pairs]
                return {"kind": "choices", "declined": declined}
            case "quote":
                return {"kind": "quotation", "amount": -self.cost(self.standing)}
            case "adopt" | "close":
                (imports,) = read(request["imports"])
                if self.cost(imports) == float("inf"):
                    return status("unable")
                self.standing = imports
                return status("ok")


def take_part(member, cluster_file, keys, address, weights, seconds, signing=None, site=None):
    """Returns the verdict's status and the promised imports. With `signing` it speaks version 3."""
    secret = json.loads((keys / f"{member}.secret").read_text())["secret"].encode()
    server = json.loads((keys / "coordinator.public").read_text())["public"].encode()
    content = cluster_file.read_bytes().removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    digest, ends = hashlib.sha256(content).digest(), time.monotonic() + seconds
    site = site or Site(weights)
    last = reply = verdict = None
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
        socket.curve_serverkey, socket.linger = server, 0
        socket.connect(address)

        def send(kind, **fields):
            socket.send(msgpack.packb({"version": 1, "type": kind, **fields}))

        greeted, incoming = 0.0, frames(socket)
        newer = {"version": 3, "terms": signing.terms, "signs": True} if signing else {}
        while (now := time.monotonic()) < ends:
            if now - greeted >= 1:
                greeted = now
                send("hello", member=member, cluster=digest, working=False, **newer)
            match message := next(incoming):
                case {"type": "ask", "turn": turn, "after": after, "request": request}:
                    if turn != last and after not in (0, last and last["round"]):
                        send("lost", turn=turn)
                        continue
                    if turn != last:
                        last, reply = turn, site.reply(request)
                    more = {"version": SINCE.get(reply["kind"], 1)}
                    if "unsigned" in message and reply == status("ok"):
                        more = {"version": 3, **signing.promise(digest, turn, request)}
                    send("answer", turn=turn, reply=reply, **more)
                case {"type": "ping", "number": number}:
                    send("idle", version=2, number=number)
                case {"type": "verdict", "turn": turn, "status": verdict}:
                    if signing and verdict in ("agreed", "degraded"):
                        signing.check(message)
                    send("ack", turn=turn)
                case {"type": "bye"}:
                    return verdict, site.standing
                case {"type": "refusal", "code": code}:
                    raise RuntimeError(code)
    raise TimeoutError
