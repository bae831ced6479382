"""One microgrid's process, from its files to its results, whatever becomes of the others."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tieline_agent.results.folder import write_results
from tieline_agent.results.lapsed import discard_unconfirmed
from tieline_agent.rolling.one_off import start_of
from tieline_agent.session import transcript
from tieline_agent.session.checkpoint import Checkpoint
from tieline_agent.session.client import Client, reach_of
from tieline_agent.session.link import Link
from tieline_agent.session.witness import load_witness
from tieline_agent.session.worker import Worker
from tieline_agent.site.advice import log_advice
from tieline_agent.site.carry import Origin, starting_from
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.site.notices import log_notices
from tieline_agent.site.reader import load_microgrid
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster, Day, load_cluster
from tieline_protocol.cluster.digest import cluster_digest, fingerprint
from tieline_protocol.cluster.feeder import widest_row
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import ExitCode, RunError
from tieline_protocol.messages.bargaining import Close
from tieline_protocol.messages.codec import frame_limit
from tieline_protocol.messages.session import Ask
from tieline_protocol.storage.files import BOUND_FILE, write_json
from tieline_protocol.storage.journal import Journal
from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.dialer import Dialer
from tieline_protocol.transport.keys import COORDINATOR, Keyring
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.patience import DEFAULT_PATIENCE_SECONDS
from tieline_protocol.transport.signing import Signer

if TYPE_CHECKING:
    from tieline_agent.bargaining.choice import AnyBidder

_ENDINGS = {
    "agreed": (ExitCode.OK, "The exchanges are agreed."),
    "degraded": (ExitCode.OK, "The exchanges are agreed, but degraded: a member was left out."),
    "not_converged": (ExitCode.NOT_CONVERGED, "The lines do not balance: this is no agreement."),
    "alone": (ExitCode.ALONE, "This is the stand-alone schedule, with no exchange."),
    "unconfirmed": (
        ExitCode.UNCONFIRMED,
        "The schedule is unconfirmed: the closing agreement may or may not have taken effect. "
        "Run the same command once the coordinator is back, or ask its operator.",
    ),
}


@dataclass(frozen=True)
class AgentOptions:
    folder: Path
    cluster_file: Path
    out: Path
    connect: Address | None
    """None schedules the microgrid alone."""
    keys: Path | None = None
    """None is insecure."""
    secret: Path | None = None
    patience: float = DEFAULT_PATIENCE_SECONDS
    name: str | None = None
    """The member that the folder must describe, where the caller knows it."""
    time_limit: TimeLimit = field(default_factory=TimeLimit)
    """For a microgrid that is scheduled alone."""
    day: Day = field(default_factory=Day)
    after: Path | None = None
    """Results whose end state this horizon starts from."""
    certify: bool = False
    require_signatures: bool = False


@dataclass(frozen=True)
class AgentReport:
    code: ExitCode
    folder: Path
    """Where its results are."""
    answer_seconds: dict[str, float] = field(default_factory=dict)


def run_agent(options: AgentOptions) -> AgentReport:
    """Start, resume or report a run. The solver's thread lasts until the process ends."""
    cluster = load_cluster(options.cluster_file, options.day)
    timeline = Timeline.of(cluster)
    site = load_microgrid(options.folder, cluster, options.name)
    log_notices(options.folder, site, cluster)
    start = start_of(options.folder, site, timeline, options.after)
    site = starting_from(site, start, timeline)
    keyring = None
    if options.keys and options.connect:
        keyring = Keyring.load(options.keys, site.name, [COORDINATOR], options.secret)
    folder, digest = options.out / site.name, cluster_digest(options.cluster_file, options.day)
    keys, is_strict = options.keys if keyring else None, options.require_signatures
    is_strict |= bool(keys and cluster.bus_of(site.name))  # no release before signatures had buses
    witness = load_witness(site.name, cluster, digest, keys, options.secret, is_strict=is_strict)
    inputs = fingerprint(digest, cluster, site, options.connect is None)
    with ExitStack() as stack:
        journal = Journal(folder, "agent journal", inputs, own=[transcript.FILE_NAME])
        stack.callback(journal.close)
        terms = own_terms(timeline, options.day)
        checkpoint = Checkpoint(journal, terms)
        terms.require_as_begun(checkpoint.begun_with or terms, folder)
        discard_lapsed = partial(_discard_lapsed, checkpoint, folder)
        discard_lapsed()
        worker = Worker()
        worker.build(partial(_bidder, site, cluster, checkpoint.snapshot, witness.signer))
        client = None
        if options.connect and not checkpoint.has_withdrawn:
            limit = frame_limit(widest_row(cluster, timeline))
            dialer = Dialer(options.connect, keyring, limit, worker.wake)
            stack.callback(dialer.close)
            frames = stack.enter_context(closing(transcript.Transcript(folder, site.name)))
            reach = reach_of(cluster, timeline, site.name)
            link = Link(
                dialer, frames, site.name, digest, terms, options.patience, signs=bool(keys)
            )
            client = Client(link, checkpoint, worker, reach, witness, discard_lapsed)
            _negotiate(client, checkpoint)
            discard_lapsed()
        is_disputed = client is not None and client.is_disputed
        status = "unconfirmed" if is_disputed else _settle(checkpoint, options, folder)
        is_new = checkpoint.written != status
        if is_new:
            job = partial(_deal, None if status == "alone" else checkpoint.promise, options)
            if (deal := worker.submit(job).result()) is None:
                journal.clear()
                raise InputError(worker.submit(partial(_why, site, cluster, options)).result())
            deal = worker.submit(partial(_advised, deal, site, cluster, options)).result()
            if notice := worker.submit(lambda bidder: bidder.notice()).result():
                deal = replace(deal, no_exchange=notice.message)
            origin = Origin(options.day, start)
            write_results(folder, site, cluster, deal, status, origin, checkpoint.proof)
            log_advice(deal.advice)
            if notice:
                (events.warn if notice.is_own_doing else events.note)(notice.event, notice.message)
            checkpoint.keep_written(status)
        code = _announce(status, folder, is_new=is_new, is_asked_for=options.connect is None)
        if client:
            client.part(len(cluster.microgrids))
        if options.certify:
            bound, prices = worker.submit(lambda bidder: bidder.lower_bound()).result()
            write_json(folder / BOUND_FILE, {"bound": bound, "prices_per_mwh": prices.tolist()})
    return AgentReport(code, folder, client.answer_seconds if client else {})


def _bidder(
    site: Microgrid, cluster: Cluster, snapshot: bytes | None, keys: Signer | None
) -> "AnyBidder":
    # Pyomo loads while the main thread connects.
    from tieline_agent.bargaining.choice import bidder_for

    return bidder_for(site, cluster, snapshot, keys)


def _discard_lapsed(checkpoint: Checkpoint, folder: Path) -> None:
    if checkpoint.written is None and discard_unconfirmed(folder):
        message = "The unconfirmed results are removed: they no longer describe a standing promise."
        events.note("lapsed", message)


def _negotiate(client: Client, checkpoint: Checkpoint) -> None:
    try:
        client.negotiate()
    except RunError as error:
        if checkpoint.promise is None:
            raise
        warning = (
            "This microgrid has accepted a closing and had no verdict, so its neighbours may be "
            "counting on it. Keep its result folder, and run this again once that run is back."
        )
        raise RunError(f"{error}\n{warning}", error.code) from None


def _settle(checkpoint: Checkpoint, options: AgentOptions, folder: Path) -> str:
    """The status that the results may honestly claim."""
    if checkpoint.verdict and checkpoint.verdict.status != "left_out":
        if checkpoint.written == "unconfirmed":
            events.note("confirmed", "The verdict has come. It replaces the unconfirmed results.")
        return checkpoint.verdict.status
    if checkpoint.verdict:
        events.warn("left_out", "The coordinator has left this microgrid out of the run.")
        return "alone"
    if checkpoint.has_missed_closing:
        raise RunError(
            f"The coordinator has closed this day with this microgrid, but {folder} has no record "
            "of it. The neighbours may be counting on the exchanges, so no other plan is written.\n"
            "Put the result folder that took part back in its place, or start a new run with "
            "everyone.",
            ExitCode.UNCONFIRMED,
        )
    if options.connect and not checkpoint.has_withdrawn:
        message = f"No word from the coordinator at {options.connect} for {options.patience:g} s."
        events.warn("coordinator_lost", message)
    if checkpoint.promise:
        return "unconfirmed"
    if options.connect and checkpoint.answer is None:
        message = (
            "No coordinator has said whether this day is already agreed. If this microgrid agreed "
            "it before, with a result folder that has since been moved, its neighbours may be "
            "counting on those exchanges: then follow that folder's schedule, and not this one."
        )
        events.warn("unchecked", message)
    if not checkpoint.has_withdrawn:
        checkpoint.withdraw()
    return "alone"


def _deal(promise: Ask | None, options: AgentOptions, bidder: "AnyBidder") -> Deal | None:
    if promise is None:
        return bidder.alone(options.time_limit.seconds_left())
    if bidder.deal is None and isinstance(promise.request, Close):  # promised before a restart
        bidder.promised(promise.request)
    if bidder.deal is None:
        raise RunError("The solver no longer finds the agreed schedule. Tell the neighbours.")
    return bidder.deal


def _advised(
    deal: Deal, site: Microgrid, cluster: Cluster, options: AgentOptions, _: "AnyBidder"
) -> Deal:
    from tieline_agent.solver.advice import advised

    return advised(deal, options.folder, site, cluster)


def _why(site: Microgrid, cluster: Cluster, options: AgentOptions, _: "AnyBidder") -> list[Problem]:
    from tieline_agent.solver.diagnosis import diagnose

    cause = "the solver finds no schedule, though no rule is broken by more than its tolerance."
    unclear = Problem(str(options.folder / FILE_NAME), cause, "Loosen limits that only just fit.")
    return diagnose(options.folder, site, cluster) or [unclear]


def _announce(status: str, folder: Path, *, is_new: bool, is_asked_for: bool) -> ExitCode:
    code, account = _ENDINGS[status]
    code = ExitCode.OK if is_asked_for else code
    if not is_new and status != "unconfirmed":
        account = f"This run had already ended; for a new one, choose another --out. {account}"
    tell = events.note if code == ExitCode.OK and status != "degraded" else events.warn
    tell("finished", f"{account} Results: {folder}", status=status)
    return code
