"""The side of a member of a district, free of I/O: a request in, a tally out."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import msgpack
import numpy as np

from tieline_agent.bargaining.bus.account import Account
from tieline_agent.bargaining.bus.answers import Answers
from tieline_agent.bargaining.bus.closing import BusCloser
from tieline_agent.bargaining.bus.group import Group, Keys, RefusalError
from tieline_agent.bargaining.bus.position import Position, free_within
from tieline_agent.bargaining.bus.seat import Seat
from tieline_agent.bargaining.cancellation import Notice, explain_questions, explain_valuations
from tieline_agent.bargaining.closing import OK, REFUSED, UNABLE
from tieline_agent.bargaining.disclosure import with_rounded_prices
from tieline_agent.bargaining.quota import Quota
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver.models import Models
from tieline_agent.solver.planner import Planner
from tieline_protocol import events
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.messages.bargaining import TOLERANCE_MW, Begin, Close, Inquiry, Switching
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.sharing import (
    NO_TABLE,
    BusAdopt,
    BusChoice,
    BusClose,
    BusOffer,
    BusQuote,
    BusSurvey,
    BusTrim,
    Introduce,
    Poll,
    Roll,
    Tally,
    Totals,
)


class BusBidder:
    def __init__(
        self,
        site: Microgrid,
        cluster: Cluster,
        snapshot: bytes | None = None,
        keys: Keys | None = None,
        models: Models | None = None,
    ) -> None:
        """A `snapshot` holds a promise, but no attempt: the masks' key is never stored."""
        content = msgpack.unpackb(snapshot) if snapshot else {}
        self._site, self._cluster, self._keys, self._models = site, cluster, keys, models
        self._build(with_outages=bool(content.get("with_outages")))
        self._group: Group | None = None
        self._has_begun = False
        self._opening: Position | None = None
        self._standing: Position | None = None
        self._trial: Position | None = None
        self._questions = Quota(site.disclosure.max_questions)
        self.start: Floats | None = None
        """Imports by the columns of the site's `Channels`, which the bargaining starts from."""
        self.deal: Deal | None = None
        if snapshot:
            self._restore(content)

    def answer(self, request: Request, seconds: float | None = None) -> Reply:
        """`seconds` limits any search for states."""
        self.deal = None
        try:
            if isinstance(request, Begin):
                return self._begin(seconds)
            if isinstance(request, Inquiry):  # it needs no group, which a restart loses
                has_states = len(self._planner.states.columns)
                return Switching(code="something" if has_states else "nothing")
            if (group := self._group) is None:
                raise RefusalError("it asks on in an attempt that this site has left")
            match request:
                case Introduce():
                    return group.introduce()
                case BusClose():
                    return self._close(request, group)
                case Poll():
                    group.admit(request)
                    return self._tally(request, group, seconds)
            raise RefusalError(f"it sent `{request.kind}`, which asks for one member's own answer")
        except RefusalError as error:
            self._group = None
            events.warn("refused_request", f"Refused the coordinator: {error}.")
            return REFUSED

    def promised(self, close: Close) -> Deal | None:
        """The deal of a closing that was accepted before a restart."""
        if self._standing and isinstance(close, BusClose):
            self.deal = self._account.deal(self._standing, close)
        return self.deal

    def alone(self, seconds: float | None = None) -> Deal | None:
        """The schedule on the site's own share, or None if it cannot run alone."""
        self._begin(seconds)
        truth = self._account.truth
        return truth.deal(truth.alone, None) if truth.alone else None

    def notice(self) -> Notice | None:
        """What the owner should know about a run that its own limits have cut short."""
        if self._questions.has_run_out:
            return explain_questions(self._questions)
        valuations = self._account.valuations
        return explain_valuations(valuations) if valuations.has_run_out else None

    def lower_bound(self) -> tuple[float | None, Floats]:
        """A floor under cost plus payments at the prices that ended the relaxation, and those."""
        prices = self._answers.relaxed_prices
        return self._account.truth.lower_bound(prices), prices

    def snapshot(self) -> bytes:
        """What a restarted agent needs to keep its promise. It is private."""
        positions = self._opening, self._standing if self.deal else None
        content = {
            "with_outages": self._with_outages,
            "has_begun": self._has_begun,
            "positions": [each and each.pack() for each in positions],
            "account": self._account.pack(),
            "questions": self._questions.pack(),
            "relaxed_prices": self._answers.relaxed_prices.tolist() if self.deal else None,
        }
        return bytes(msgpack.packb(content))

    def _restore(self, content: dict[str, Any]) -> None:
        self._has_begun = content["has_begun"]
        self._opening, self._standing = (e and Position.unpack(e) for e in content["positions"])
        self._account.restore(content["account"])
        self._questions = Quota(self._questions.most, *content["questions"])
        if content["relaxed_prices"] is not None:
            self._answers.relaxed_prices = np.array(content["relaxed_prices"])

    def _build(self, *, with_outages: bool) -> None:
        site, cluster, self._with_outages = self._site, self._cluster, with_outages
        planner = partial(Planner, cluster=cluster, with_outages=with_outages, models=self._models)
        shown = with_rounded_prices(site)
        self._planner = planner(shown)
        self._seat = Seat(site, self._planner.channels, Network.of(cluster, self._planner.timeline))
        self._answers = Answers(self._planner, self._seat)
        closer = BusCloser(self._planner, self._seat)
        truth = closer if shown is site else BusCloser(planner(site), self._seat)
        self._account = Account(truth, closer, site.disclosure.price_step)

    def _plan_alone(self, seconds: float | None) -> None:
        closers, seat = dict.fromkeys([self._account.shown, self._account.truth]), self._seat
        share = None if seconds is None else seconds / len(closers)
        for each in closers:
            plan = each.planner.commit(free_within(seat.alone, seat.reach), None, share)
            each.alone = Position.of(plan, seat.alone)
        self._opening = self._account.shown.alone

    def _begin(self, seconds: float | None) -> Reply:
        if not self._has_begun:
            self._plan_alone(seconds)
            if self._opening is None and self._planner.has_loss_limit:
                self._build(with_outages=True)
                self._plan_alone(seconds)
            self._has_begun = True
        name, least = self._site.name, self._site.disclosure.min_group
        bus = self._cluster.bus_of(name)
        if self._group:
            self._group.leave()
        self._group = Group(name, bus, least if bus else None, self._keys)
        self._stand_on(self._opening)
        if self.start is not None:
            self._answers.place = np.clip(self.start, *self._seat.reach)
        return OK if self._opening else UNABLE

    def _stand_on(self, position: Position | None) -> None:
        self._standing, self._trial = position, None
        self._account.forget()
        self._answers.stand_on(position)

    def _tally(self, poll: Poll, group: Group, seconds: float | None) -> Tally:
        rows: Floats | None = NO_TABLE
        answers, totals, curve = self._answers, Totals(), None
        is_counted, is_closing = not isinstance(poll, Roll | BusAdopt), isinstance(poll, BusQuote)
        match poll:
            case _ if is_counted and not self._questions.take(keeping=0 if is_closing else 1):
                rows = self._trial = None
            case BusOffer():
                rows, self._trial = answers.offer(poll), None
            case BusSurvey():
                rows = answers.survey(poll)
                if poll.line_rows and (curve := answers.survey_line(poll)) is None:
                    rows = None
            case BusChoice():
                answers.choose(poll, group.members, seconds)
            case BusTrim():
                rows, totals = self._trim(poll, group)
            case BusAdopt():
                if poll.choice == "trial" and self._trial is None:
                    raise RefusalError("it adopted a trial that this site does not hold")
                choices = {"trial": self._trial, "standing": self._standing}
                self._stand_on(choices.get(poll.choice, self._opening))
            case BusQuote():
                quoted = self._quote(poll, seconds)
                rows, totals = (rows, quoted) if quoted else (None, totals)
        line = NO_TABLE
        if isinstance(poll, BusOffer | BusSurvey | BusTrim) and poll.line_rows:
            last = np.tile(answers.place[self._seat.line], (poll.line_rows, 1))
            line = np.clip(last if curve is None else curve, *poll.line[3:])
        return group.tally(poll, rows, totals, line)

    def _trim(self, trim: BusTrim, group: Group) -> tuple[Floats | None, Totals]:
        trimmed = self._answers.trim(trim, group.members)
        self._trial = trimmed and trimmed.held
        if trimmed is None:
            return None, Totals()
        if self._trial is None or self._standing is None:
            return trimmed.rows, Totals(missed=trimmed.missed, dependants=self._standing is None)
        return trimmed.rows, Totals(gain=(self._standing.cost - self._trial.cost) / trim.unit)

    def _quote(self, quote: BusQuote, seconds: float | None) -> Totals | None:
        if (standing := self._standing) is None or not self._is_offered(quote.imports):
            return None
        planner = self._planner
        if seconds != 0 and (planner.can_retime or planner.states.planned < len(standing.states)):
            tariff = free_within(standing.limits, self._seat.reach)
            if plan := planner.dispatch(standing.states, tariff):
                plan = planner.with_loads_retimed(plan, seconds or math.inf)
                standing = replace(standing, states=planner.with_outages_searched(plan).states)
        self._standing = standing
        return self._account.quote(standing, quote)

    def _is_offered(self, imports: Floats) -> bool:
        """Whether these imports by line keep to the owner's `max_export` and `max_import`."""
        if not imports.any():
            return True
        net, (least, most) = imports.sum(axis=0), self._seat.reach[:, self._seat.line]
        return bool(((least - TOLERANCE_MW <= net) & (net <= most + TOLERANCE_MW)).all())

    def _close(self, close: BusClose, group: Group) -> Reply:
        if close.history != group.history or close.members != (group.members or close.members):
            raise RefusalError("its closing follows on other requests than this site has had")
        self._account.settle(close, is_alone=self._standing is self._opening)
        return OK if self.promised(close) else UNABLE
