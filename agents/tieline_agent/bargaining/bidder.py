"""An agent's side of the negotiation, free of I/O: a request in, a reply out."""

import math
from functools import partial
from typing import Any

import msgpack
import numpy as np

from tieline_agent.bargaining.appraisal import Appraisal, judge
from tieline_agent.bargaining.cancellation import (
    Notice,
    explain_no_exchange,
    explain_questions,
    explain_refusal,
    explain_valuations,
)
from tieline_agent.bargaining.closing import OK, UNABLE, Closer, Worth
from tieline_agent.bargaining.disclosure import import_range, most_imports, shown_site
from tieline_agent.bargaining.offers import Responder
from tieline_agent.bargaining.quota import Quota
from tieline_agent.devices.schedule import RULES
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver.models import Models
from tieline_agent.solver.planner import Planner
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import (
    Adopt,
    Begin,
    Bid,
    Choices,
    Close,
    Inquiry,
    Offer,
    Quote,
    SmoothOffer,
    Survey,
    Switching,
)
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.tariff import Tariff

# Bargaining leaves these of `max_questions` for a quotation and a closing.
CLOSING_QUESTIONS = 2


class Bidder:
    def __init__(
        self,
        site: Microgrid,
        cluster: Cluster,
        snapshot: bytes | None = None,
        models: Models | None = None,
    ) -> None:
        """With a `snapshot` it carries on from there, by the rules that the run began with."""
        content = msgpack.unpackb(snapshot) if snapshot else {"rules": RULES}
        self._site, self._cluster, self._rules = site, cluster, content.get("rules", 1)
        self._timeline, self._models = Timeline.of(cluster).seen_by(site.name), models
        self._build(with_outages=bool(content.get("with_outages")))
        self._questions = Quota(site.disclosure.max_questions)
        self._opening: Appraisal | None = None
        self._standing: Appraisal | None = None
        self._judged: dict[bytes, Appraisal | None] = {}
        self._has_begun = False
        self._limits, self._currency = site.disclosure, cluster.currency
        self._quoted: Worth | None = None
        self._dropped: Worth | None = None
        self.deal: Deal | None = None
        if snapshot:
            self._restore(content)

    def answer(self, request: Request, seconds: float | None = None) -> Reply:
        """`seconds` limits any search for states."""
        if not isinstance(request, Bid | Adopt):
            self._judged.clear()
        # The coordinator gives an agreement up by sending quote, begin and close in a row.
        if not isinstance(request, Close):
            self._dropped = self._quoted if isinstance(request, Begin) else None
        self._quoted = None
        if not isinstance(request, SmoothOffer):
            self._offers.end_smooth_offers()
        if not self._may_answer(request):
            self.deal = None
            return UNABLE
        match request:
            case Begin():
                return self._begin(seconds)
            case Inquiry():
                return Switching(
                    code="something" if len(self._planner.states.columns) else "nothing"
                )
            case SmoothOffer():
                return self._offers.smooth_offer(request)
            case Offer():
                return self._offers.offer(request, self._standing, self._opening, seconds)
            case Survey():
                return self._offers.survey(request)
            case Bid():
                return self._answer_bid(request)
            case Adopt():
                return self._stand_on(self._judge(request.imports[0], whole=True))
            case Quote():
                return self._answer_quote(seconds)
            case Close():
                return self._answer_close(request)
        return UNABLE  # a request for a bus, which `Reach` does not let through

    def promised(self, close: Close) -> Deal | None:
        """The deal of a closing that was accepted before a restart. It is not judged again."""
        self.deal = self._closer.deal(self._standing, close) if self._standing else None
        return self.deal

    def alone(self, seconds: float | None = None) -> Deal | None:
        """The schedule with no exchange, or None if the site cannot run alone."""
        self._begin(seconds)
        return self._closer.deal_alone()

    def notice(self) -> Notice | None:
        """What the owner should know about a run that its own limits may have cut short."""
        closer = self._closer
        if self._questions.has_run_out:
            return explain_questions(self._questions)
        if closer.valuations.has_run_out:
            return explain_valuations(closer.valuations)
        if closer.forgone:
            return explain_refusal(self._limits, closer.forgone, self._currency)
        # A member that had no one to bargain with closes at no prices.
        if self.deal is None or self.deal.imports.any() or not self.deal.prices.any():
            return None
        return explain_no_exchange(self._limits, self._dropped, self._currency)

    def lower_bound(self) -> tuple[float | None, Floats]:
        """A floor under cost plus payments at the prices that ended the relaxation, and those."""
        return self._closer.lower_bound(self._offers.relaxed_prices), self._offers.relaxed_prices

    def snapshot(self) -> bytes:
        """What a restarted agent needs to carry on. It is private."""
        appraisals = (self._opening, self._standing, self._closer.truth.alone)
        content = {
            "rules": self._rules,
            "with_outages": self._with_outages,
            "has_begun": self._has_begun,
            "positions": [each and each.pack() for each in appraisals],
            "trial": None if self._offers.trial is None else self._offers.trial.tobytes(),
            "relaxed_prices": self._offers.relaxed_prices.astype("<f8").tobytes(),
            "quotations": [self._quoted, self._dropped],
            "questions": self._questions.pack(),
            "closing": self._closer.pack(),
        }
        return bytes(msgpack.packb(content))

    def _restore(self, content: dict[str, Any]) -> None:
        self._has_begun = content["has_begun"]
        self._opening, self._standing, self._closer.truth.alone = (
            each and Appraisal.unpack(each) for each in content["positions"]
        )
        self._offers.trial = (
            None if content["trial"] is None else np.frombuffer(content["trial"], bool)
        )
        self._offers.relaxed_prices = np.frombuffer(content["relaxed_prices"], "<f8")
        self._quoted, self._dropped = (
            each and Worth(*each) for each in content.get("quotations", [None, None])
        )
        self._questions = Quota(self._questions.most, *content.get("questions", ()))
        if "closing" in content:
            self._closer.restore(content["closing"])
        elif self._closer.shown is not self._closer.truth:
            self._closer.shown.alone = self._opening

    def _build(self, *, with_outages: bool) -> None:
        site, cluster, self._with_outages = self._site, self._cluster, with_outages
        planner = partial(
            Planner,
            cluster=cluster,
            rules=self._rules,
            with_outages=with_outages,
            models=self._models,
        )
        shown = shown_site(site, self._timeline)
        self._planner = planner(shown)
        truth = self._planner if shown is site else planner(site)
        self._closer = Closer(site, truth, self._planner, Network.of(cluster, truth.timeline))
        least, _ = import_range(site.disclosure)
        self._offers = Responder(self._planner, least, most_imports(site, self._timeline))

    def _may_answer(self, request: Request) -> bool:
        """Beginning and closing with no exchange are always answered, so that a run can end."""
        if isinstance(request, Begin) or (isinstance(request, Close) and not request.imports.any()):
            return True
        is_closing = isinstance(request, Quote | Close)
        return self._questions.take(keeping=0 if is_closing else CLOSING_QUESTIONS)

    def _plan_alone(self, seconds: float | None) -> None:
        valuers = dict.fromkeys([self._closer.shown, self._closer.truth])
        share = None if seconds is None else seconds / len(valuers)
        nothing = Tariff.fixed(np.zeros(len(self._timeline.exchange_slots)))
        for each in valuers:
            each.alone = Appraisal.of(each.planner.commit(nothing, None, share))
        self._opening = self._closer.shown.alone

    def _begin(self, seconds: float | None) -> Reply:
        if not self._has_begun:
            self._plan_alone(seconds)
            valuers = self._closer.shown, self._closer.truth
            if any(each.alone is None and each.planner.has_loss_limit for each in valuers):
                self._build(with_outages=True)
                self._plan_alone(seconds)
            self._has_begun = True
        self.deal = self._offers.trial = None
        return self._stand_on(self._opening)

    def _stand_on(self, appraisal: Appraisal | None) -> Reply:
        self._standing = appraisal
        self._judged.clear()
        if appraisal is None:
            return UNABLE
        self._offers.trial = appraisal.states
        return OK

    def _retimed(self, appraisal: Appraisal, seconds: float | None) -> Appraisal:
        """Adopting only some hours of a trial can leave loads and standby sets at wrong times."""
        planner = self._planner
        has_outage_states = planner.states.planned < len(appraisal.states)
        if seconds == 0 or not (planner.can_retime or has_outage_states):
            return appraisal
        if not (plan := planner.dispatch(appraisal.states, Tariff.fixed(appraisal.imports))):
            return appraisal
        plan = planner.with_outages_searched(planner.with_loads_retimed(plan, seconds or math.inf))
        return Appraisal(plan.states, appraisal.imports, plan.cost)

    def _answer_bid(self, bid: Bid) -> Reply:
        standing_cost = self._standing.cost if self._standing else math.inf
        declined = []
        for index, (imports, payments) in enumerate(zip(bid.imports, bid.payments.T, strict=True)):
            option = self._judge(imports, whole=index == 0)
            needed = option.cost - standing_cost if option else math.inf
            declined.append(int((payments < needed).sum()))
        return Choices(declined=declined)

    def _judge(self, imports: Floats, *, whole: bool) -> Appraisal | None:
        if self._offers.trial is None or not self._offers.is_offered(imports):
            return None
        if (key := imports.tobytes()) not in self._judged:
            standing = self._standing
            self._judged[key] = judge(
                self._planner, imports, standing, self._offers.trial, whole=whole
            )
        return self._judged[key]

    def _answer_quote(self, seconds: float | None) -> Reply:
        if self._standing is None:
            return UNABLE
        self._standing = self._retimed(self._standing, seconds)
        reply, self._quoted = self._closer.quote(self._standing)
        return reply

    def _answer_close(self, close: Close) -> Reply:
        self.deal = None
        is_offered = not len(close.imports) or self._offers.is_offered(close.imports.sum(axis=0))
        if self._standing is None or not is_offered:
            return UNABLE
        reply, self.deal = self._closer.close(self._standing, close)
        return reply
