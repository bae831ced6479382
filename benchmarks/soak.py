"""Live parties for three simulated days, with seeded faults: python -m benchmarks.soak --help.

Four homes share a masked bus and its import limit, or a chain of tie lines, over the night on
which the clocks go back. Their interfaces are read twice a second. It needs Linux.
"""

import argparse
import json
import math
import random
import re
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from itertools import cycle, pairwise
from pathlib import Path

from benchmarks.clusters import write_study
from tests.support.live import LiveCluster
from tests.support.relay import Relay
from tieline.billing import bill_everyone
from tieline_agent.results.meter_record import read_month

HUB = "coordinator"
FAULTS = (
    *("kill", "kill the hub", "partition", "full disk", "full disk at the hub"),
    *("outage", "outage at one home", "bad file"),
)
# The last home is never killed, so that its memory can be followed throughout.
HOMES = ("A", "B", "C", "D")
LIMIT_KW, KEPT_PLANS, PAUSE_SECONDS = 10.0, 6, 0.5
# With any of these, a member says that its neighbours may follow something else.
SAYS_SO = {"coordinator", "left_out", "neighbour_absent", "unconfirmed"}

# Flat: the most in the last third of a run is within this of the most before.
MOST_GROWTH = {"memory_mb": 1.05, "disk_kb": 1.25}


def homes(folder: Path, start: str, hours: int, links: str) -> Path:
    """On a bus, A needs more than its share of the limit in the evening, so the limit is traded.

    On lines, C has a generator to switch on.
    """
    first = int(start[-5:-3])

    def hourly(unit, value):
        return {"unit": unit, "values": [value((first + at) % 24) for at in range(hours)]}

    def home(evening_kw, panels_kw):
        def sun(hour):
            return round(panels_kw * max(math.sin((hour - 7) * math.pi / 11), 0), 3)

        price = hourly("EUR/kWh", lambda hour: 0.2 if hour < 6 else 0.35)
        return {
            "value_of_lost_load": "5 EUR/kWh",
            "grid": {"limit": "12 kW", "price": price, "export_price": "0.05 EUR/kWh"},
            "load": hourly("kW", lambda hour: evening_kw if hour >= 17 else 0.8),
            "renewables": [{"name": "roof", "power": hourly("kW", sun)}],
            "storage": [{"name": "battery", "capacity": "6 kWh", "max": "3 kW"}],
        }

    bus = {"name": "street", "members": HOMES, "capacity": "5 kW", "import_limit": f"{LIMIT_KW} kW"}
    cluster = {
        "currency": "EUR",
        "horizon": {"start": start, "timezone": "Europe/Berlin", "length": f"{hours} h"},
        "islanding": {"probability": 0.05, "duration": "1 h"},
        "exchange": "always",
    }
    sites = dict(zip(HOMES, map(home, (4.5, 1.5, 1.0, 1.2), (0, 6, 0, 3)), strict=True))
    if links == "bus":
        cluster["buses"] = [bus]
    else:
        cluster["tie_lines"] = [{"between": ends, "capacity": "5 kW"} for ends in pairwise(HOMES)]
        engine = {"name": "engine", "min": "1 kW", "max": "4 kW", "cost": "0.3 EUR/kWh"}
        sites["C"]["generators"] = [engine]
    return write_study(folder, cluster, sites)


@dataclass
class Findings:
    faults: Counter = field(default_factory=Counter)
    readings: Counter = field(default_factory=Counter)
    """By status."""
    playbook_readings: int = 0
    agreements: set = field(default_factory=set)
    declared_splits: int = 0
    """Looks at which members followed different plans, and said so."""
    most_exchanged_kw: float = 0.0
    most_planned_kw: float = 0.0
    slowest_start_seconds: float = 0.0
    metered_steps: int = 0
    failures: list = field(default_factory=list)
    memory_mb: dict = field(default_factory=lambda: defaultdict(list))
    """By party and process, for each step."""
    disk_kb: dict = field(default_factory=lambda: defaultdict(list))


class Soak:
    def __init__(self, live: LiveCluster, relays: dict[str, Relay], seed: int) -> None:
        self.live, self.relays, self.random = live, relays, random.Random(seed)
        self.found, self.has_limit = Findings(), "import_limit" in live.cluster_file.read_text()
        self.starting = dict.fromkeys(HOMES, time.monotonic())
        self.last, self.suspected, self.step = {}, set(), -1

    @property
    def hours(self) -> float:
        return (self.live.clock.now() - self.live.clock.shows) / 3600

    def run(self, hours: float, faults: list[str]) -> None:
        """One fault at a time, for a step or two, with quiet steps between."""
        self.watch_until(lambda: self.found.agreements or self.hours > hours)
        for fault in cycle(self.random.sample(faults, len(faults))):
            if self.hours > hours and set(self.found.faults) == set(faults):
                break
            self.found.faults[fault] += 1
            with self.harm(fault):
                self.watch(self.random.uniform(1, 3))
            self.watch(self.random.uniform(1, 4))
        self.live.wait_until_all("agreed")

    @contextmanager
    def harm(self, fault: str) -> Iterator[None]:
        live = self.live
        name = HUB if "hub" in fault else self.random.choice(HOMES[:-1])
        print(f"{live.clock():%d %H:%M} {fault}: {name}", file=sys.stderr)
        if "kill" in fault:
            live.parties[name].kill()
            self.starting[name] = math.inf
            yield
            self.starting[name] = time.monotonic()
            live.parties[name].start()
        elif "disk" in fault:
            live.fill_disk(name)
            yield
            live.fill_disk(name, is_full=False)
        elif fault == "partition":
            self.relays[name].is_dead = True
            yield
            self.relays[name].is_dead = False
            self.relays[name].cut()
        elif fault == "bad file":
            self.wait_until_all_are_up()  # it would keep one from starting
            sound = (path := live.study / name / "microgrid.yaml").read_text()
            path.write_text(sound.replace("6 kWh", "6 kW"))
            yield
            path.write_text(sound)
        else:
            names = HOMES if fault == "outage" else [name]
            self.tell(names, utility_up=False)
            yield
            self.tell(names, utility_up=True)

    def wait_until_all_are_up(self) -> None:
        self.watch_until(lambda: not self.starting.keys() & set(HOMES))

    def tell(self, names, **measurement) -> None:
        self.wait_until_all_are_up()
        for name in names:
            self.live.ask(name, "/v1/measurements", measurement)

    def watch(self, hours: float) -> None:
        ends = self.hours + hours
        self.watch_until(lambda: self.hours > ends)

    def watch_until(self, is_over) -> None:
        while not is_over():
            seen = {name: self.read(name) for name in HOMES}
            self.compare({name: each for name, each in seen.items() if each})
            if int(self.hours) > self.step:
                self.step = int(self.hours)
                self.weigh()
            time.sleep(PAUSE_SECONDS)

    def read(self, name: str) -> dict | None:
        """An agent is up from its first set-point on."""
        before, setpoints, found = self.live.clock(), self.live.setpoints(name), self.found
        if not setpoints or setpoints["status"] == "none":
            if name not in self.starting:
                found.failures.append(f"{before}: {name} has no set-point")
            elif self.starting[name] < math.inf:
                assert self.live.parties[name].is_running, self.live.parties[name].log.read_text()
            return None
        waited = time.monotonic() - self.starting.pop(name, math.inf)
        found.slowest_start_seconds = max(found.slowest_start_seconds, waited)
        if setpoints["valid_until"] <= before or setpoints["valid_from"] > self.live.clock():
            found.failures.append(f"{before}: {name}'s set-point is not for this step")
        found.readings[setpoints["status"]] += 1
        found.playbook_readings += setpoints["outage"] == "playbook"
        found.agreements |= {setpoints["run"]} - {""}
        return setpoints

    def compare(self, seen: dict[str, dict]) -> None:
        """Members are read one after the other, so only what shows twice in a row is a failure."""
        wrong, found = set(), self.found
        if len({each["run"] for each in seen.values()}) > 1:
            agreed = (name for name, each in seen.items() if each["status"] == "agreed")
            quiet = {seen[name]["run"] for name in agreed if not self.live.alerts(name) & SAYS_SO}
            if len(quiet) > 1:
                wrong.add(f"the agreements {sorted(quiet)} are followed without a word")
            found.declared_splits += len(quiet) <= 1
        elif len(seen) == len(HOMES) and len({each["outage"] for each in seen.values()}) == 1:
            exchanges = [each["exchange_kw"] for each in seen.values()]
            found.most_exchanged_kw = max(found.most_exchanged_kw, *exchanges)
            if abs(sum(exchanges)) > 0.01:
                wrong.add(f"the exchanges come to {sum(exchanges):.2f} kW")
        self.last |= seen
        now = self.live.clock()
        valid = [each for each in self.last.values() if each["valid_until"] > now]
        planned = sum(each["utility_kw"] + each["exchange_kw"] for each in valid)
        if len(valid) == len(HOMES):
            if self.has_limit and planned > LIMIT_KW + 0.01:
                wrong.add(f"the set-points come to {planned:.2f} kW")
            else:
                found.most_planned_kw = max(found.most_planned_kw, planned)
        found.failures += [f"{now}: {each}" for each in wrong & self.suspected]
        self.suspected = wrong

    def weigh(self) -> None:
        for name, party in self.live.parties.items():
            if party.is_running:
                status = Path(f"/proc/{party.popen.pid}/status").read_text()
                memory = int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) / 1000
                self.found.memory_mb[name, party.popen.pid].append(memory)
            self.found.disk_kb[name].append(_size(self.live.out / name) / 1000)
            # Besides the newest, those that a member still follows or has promised are kept.
            if len(list(self.live.out.glob(f"{name}/plans/*"))) > KEPT_PLANS + 2:
                self.found.failures.append(f"{name} has not pruned its plans")


def _size(folder: Path) -> int:
    try:
        return sum(each.stat().st_size for each in folder.rglob("*") if each.is_file())
    except FileNotFoundError:  # pruned just now
        return _size(folder)


def soak(
    study: Path, folder: Path, seed: int, hours: float, speed: float, faults=FAULTS
) -> Findings:
    with LiveCluster(study, folder, speed) as live, ExitStack() as stack:
        relays = {name: stack.enter_context(closing(Relay(live.port))) for name in HOMES}
        live.start(HUB, f"--keep-plans={KEPT_PLANS}")
        for name, relay in relays.items():
            live.start(name, "--simulate", f"--keep-plans={KEPT_PLANS}", "--connect", relay.address)
        trial = Soak(live, relays, seed)
        trial.run(hours, list(faults))
        for party in live.parties.values():
            party.popen.terminate()
        if any(codes := [party.finish() for party in live.parties.values()]):
            trial.found.failures.append(f"after SIGTERM the parties ended with {codes}")
        check_bill(live, trial.found)
        return trial.found


def check_bill(live: LiveCluster, found: Findings) -> None:
    """The home that stays up has every step on record, and the statements sum to zero."""
    rows = read_month(live.out / HOMES[-1], "2026-10")
    found.metered_steps = sum(row.metered_mwh is not None for row in rows)
    if any((b.time - a.time).total_seconds() != 3600 for a, b in pairwise(rows)):
        found.failures.append("the meter record has a gap")
    (month,) = bill_everyone(live.out, live.cluster_file, None, None)
    paid = [json.loads((month / name / "statement.json").read_text())["payment"] for name in HOMES]
    if abs(sum(paid)) > 1e-6 or not any(paid):
        found.failures.append(f"the payments are {paid}")


def thirds(values: list[float]) -> list[int]:
    return [round(max(values[: len(values) * part // 3 + 1])) for part in (1, 2, 3)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", choices=["bus", "lines"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--speed", type=float, default=400, help="Lower it on a busy machine.")
    parser.add_argument("--hours", type=float, default=73)
    given, folder = parser.parse_args(), Path(tempfile.mkdtemp(prefix="tieline-soak-"))
    study = homes(folder / "study", "2026-10-24 00:00", 24, given.links)
    found = soak(study, folder, given.seed, given.hours, given.speed)
    for key, most in MOST_GROWTH.items():
        for party, values in getattr(found, key).items():
            _, before, last = thirds(values)
            if len(values) > given.hours / 2 and last > most * before:
                found.failures.append(f"{key} of {party} has grown from {before} to {last}")
    longest = sorted(found.memory_mb.items(), key=lambda each: len(each[1]))
    summary = vars(found) | {
        "agreements": len(found.agreements),
        "memory_mb": {name: [f"{len(each)} steps", *thirds(each)] for (name, _), each in longest},
        "disk_kb": {name: thirds(each) for name, each in found.disk_kb.items()},
    }
    print(*(f"{key}: {json.dumps(value)}" for key, value in summary.items()), sep="\n")
    print(f"Memory and disk are the most until the end of each third. The logs are in {folder}")
    sys.exit(bool(found.failures))


if __name__ == "__main__":
    main()
