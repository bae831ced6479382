"""The coordinator's process, from the cluster file to its results."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from tieline_coordinator.method.settings import Settings
from tieline_coordinator.method.settlement import explain_cancellations
from tieline_coordinator.results import has_results, write_results
from tieline_coordinator.session.admission import Admission
from tieline_coordinator.session.deadlines import Deadlines
from tieline_coordinator.session.ledger import Decision, Ledger
from tieline_coordinator.session.notary import Notary
from tieline_coordinator.session.server import Server
from tieline_coordinator.start import read_start
from tieline_coordinator.status import in_words
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster, Day, load_cluster
from tieline_protocol.cluster.digest import cluster_digest, fingerprint
from tieline_protocol.cluster.feeder import widest_row
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import ExitCode
from tieline_protocol.messages.codec import frame_limit
from tieline_protocol.storage.journal import Journal
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.keys import COORDINATOR, Keyring
from tieline_protocol.transport.listener import Listener
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.signing import Roster
from tieline_protocol.transport.statements import Statements


@dataclass(frozen=True)
class CoordinatorOptions:
    cluster_file: Path
    out: Path
    bind: Address
    keys: Path | None = None
    """None is insecure."""
    secret: Path | None = None
    settings: Settings = field(default_factory=Settings)
    deadlines: Deadlines = field(default_factory=Deadlines)
    descriptor: int | None = None
    """A socket that already listens at `bind`."""
    day: Day = field(default_factory=Day)
    start_from: Path | None = None
    """Results whose agreement the negotiation starts from."""


def run_coordinator(options: CoordinatorOptions) -> ExitCode:
    """Start, resume or report a run."""
    cluster = load_cluster(options.cluster_file, options.day)
    require_method(cluster, options.settings)
    digest = cluster_digest(options.cluster_file, options.day)
    members, folder = cluster.microgrids, options.out / COORDINATOR
    keyring, roster = None, Roster({})
    if options.keys:
        keyring = Keyring.load(options.keys, COORDINATOR, members, options.secret)
        roster = Roster.read(options.keys, members)
    timeline = Timeline.of(cluster)
    limit, terms = frame_limit(widest_row(cluster, timeline)), own_terms(timeline, options.day)
    start = None
    if options.start_from:
        start = read_start(options.start_from, cluster, options.settings.method)
    # With no start, the fingerprint is that of the first release.
    inputs = fingerprint(digest, cluster, options.settings, *filter(None, [start]))
    with (
        closing(Journal(folder, "coordinator journal", inputs)) as journal,
        closing(Listener(options.bind, keyring, limit, options.descriptor)) as listener,
    ):
        events.note("listening", f"Listening at {listener.address}.", address=listener.address)
        ledger = Ledger(cluster, options.settings, journal, terms, folder, start)
        had_ended = ledger.decision is not None
        if had_ended:
            message = "This run had already ended; for a new one, choose another --out."
            events.note("resumed", message)
        elif ledger.is_resumed:
            events.note("resumed", f"Resuming after round {len(ledger.rounds)}.")
        admission = Admission(listener, members, digest, terms)
        notary = Notary(Statements(cluster, digest), roster)
        server = Server(ledger, admission, notary, members, options.deadlines)
        decision = server.negotiate()
        server.announce()
        if not has_results(folder):
            write_results(folder, cluster, ledger, was_hurried=server.was_hurried)
        if had_ended and not options.deadlines.is_supervised:
            server.repeat_verdict()
        server.collect_acknowledgements()
    return _announce(decision, ledger, cluster, folder)


def require_method(cluster: Cluster, settings: Settings) -> None:
    if cluster.buses and settings.method == "subgradient":
        cause = "the paper's rule is for tie lines, and this cluster has a bus."
        raise InputError(Problem("--method", cause, "Leave out --method."))


def _announce(decision: Decision, ledger: Ledger, cluster: Cluster, folder: Path) -> ExitCode:
    present = [name for name in cluster.microgrids if name not in ledger.absent]
    if silent := [name for name in present if name not in ledger.acknowledged]:
        message = (
            f"No acknowledgement of the verdict from {', '.join(silent)}. It stands all the same. "
            "To give it again, run the same commands here and there."
        )
        events.warn("unacknowledged", message, members=silent)
    for message in explain_cancellations(decision.cancelled):
        events.warn("cancelled", message, members=decision.cancelled)
    if not present:
        code, account = ExitCode.ALONE, "degraded: every member was left out"
    elif decision.status == "not_converged":
        code = ExitCode.NOT_CONVERGED
        account = f"not_converged: a line's ends differ by {decision.imbalance_mw:.3g} MW"
    else:
        without = f": agreed without {', '.join(ledger.absent)}" if ledger.absent else ""
        code, account = ExitCode.OK, in_words(decision.status + without, decision.cancelled)
    tell = events.note if account == "agreed" else events.warn
    message = f"After {len(ledger.rounds)} rounds, {account}. Results: {folder}"
    tell("finished", message, status=decision.status)
    return code
