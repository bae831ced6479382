"""A member's quantities for each kind of poll. A method gives None if the site has no answer."""

from typing import NamedTuple

import numpy as np

from tieline_agent.bargaining.bus.following import Follower
from tieline_agent.bargaining.bus.position import Position
from tieline_agent.bargaining.bus.seat import Seat
from tieline_agent.solver import tuning
from tieline_agent.solver.planner import Planner
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.bands import Bands
from tieline_protocol.messages.bargaining import Probe, SmoothOffer
from tieline_protocol.messages.fixed_point import QUANTUM, on_grid
from tieline_protocol.messages.sharing import BusChoice, BusOffer, BusSurvey, BusTrim
from tieline_protocol.messages.tariff import Tariff


class Trimmed(NamedTuple):
    rows: Floats
    missed: float
    held: Position | None
    """What was asked, if the site can hold it."""


class Answers:
    def __init__(self, planner: Planner, seat: Seat) -> None:
        self._planner, self._seat, feeder = planner, seat, seat.feeder
        parts = [feeder.traded, feeder.metered] if feeder else []
        self._follower = Follower(parts, seat.hours[seat.shared], seat.size)
        self._bands: Bands | None = None
        self._has_relaxed = False
        self._survey: tuple[Floats, Floats] | None = None
        self._weights = self._ease = np.zeros((2, len(self._follower.span)))
        self.states: Flags | None = None
        self.place = np.zeros(len(seat.hours))
        """The last answer."""
        self.relaxed_prices = np.zeros(len(seat.hours))

    def stand_on(self, position: Position | None) -> None:
        has_none = not len(self._planner.states.columns)
        self.states = position.states if position else np.zeros(0, bool) if has_none else None
        self.place = position.imports if position else np.zeros_like(self.place)
        self._bands = None

    def offer(self, offer: BusOffer) -> Floats | None:
        seat = self._seat
        own = self._follower.terms(offer, self.place[seat.shared])
        smooth = self._smooth(seat.joined(offer.line[:3], own), offer.line)
        if self._bands is None or not offer.relaxation:
            self._bands = Bands(smooth)
        self._has_relaxed |= offer.states == "relaxed"  # a linear district never does
        if offer.states == "relaxed" or not self._has_relaxed:
            self.relaxed_prices = smooth.terms[1]
        if (imports := self._imports_at(self._bands.tariff(smooth), offer.states)) is None:
            return None
        self._bands.learn(smooth, imports)
        self.place = imports
        return self._follower.rows(imports[seat.shared])

    def survey(self, survey: BusSurvey) -> Floats | None:
        seat = self._seat
        ladder = seat.joined(np.zeros((len(survey.ladder), seat.line.stop)), survey.ladder)
        if (rows := self._climb(survey, ladder)) is None:
            return None
        self._survey = survey.ladder, on_grid(rows[:, seat.shared])
        return self._survey[1]

    def survey_line(self, survey: BusSurvey) -> Floats | None:
        seat = self._seat
        beside = np.zeros((len(survey.line_ladder), survey.ladder.shape[1]))
        rows = self._climb(survey, seat.joined(survey.line_ladder, beside))
        return None if rows is None else rows[:, seat.line]

    def choose(self, choice: BusChoice, members: list[str], seconds: float | None) -> None:
        seat, tariff = self._seat, self._about_place(choice)
        if seat.site.name not in choice.choosers or not len(self._planner.states.columns):
            return
        if seat.feeder and self._survey and self._survey[1].shape == choice.sums.shape:
            ladder, own = self._survey
            place, reach = self.place[seat.shared], tariff.edges[[0, -1]][:, seat.shared]
            least, most = seat.feeder.bounds_of(members)
            left = np.where(ladder > 0, most, least) - (choice.sums - own)
            # Those who choose together each count on their part of what the others can change.
            edges = np.clip(place + (left - place) / len(choice.choosers), *reach)
            curve = Tariff.between_rungs(ladder, edges, choice.scale)
            is_slack = (ladder[:-1] <= 0) & (ladder[1:] > 0) & seat.is_metered[seat.shared]
            prices = np.where(is_slack, 0.0, curve.prices)
            beside = np.zeros((len(ladder), seat.line.stop))
            whole = Tariff(seat.joined(beside, curve.edges), seat.joined(beside[1:], prices))
            tariff = tariff.with_columns(np.arange(len(self.place)) >= seat.line.stop, whole)
        if tiers := choice.line_tariff:
            beside = np.zeros((len(tiers.edges), choice.terms.shape[1]))
            edges = np.clip(seat.joined(tiers.edges, beside), *seat.reach)
            lines = Tariff(edges, seat.joined(tiers.prices, beside[1:]))
            tariff = tariff.with_columns(np.arange(len(self.place)) < seat.line.stop, lines)
        plan = self._planner.commit(
            tariff.compact(),
            self.states,
            seconds,
            near=self.place if choice.states == "near" else None,
            only_generators=choice.states == "generators",
        )
        if plan:
            self.states = plan.states

    def trim(self, trim: BusTrim, members: list[str]) -> Trimmed | None:
        seat, place = self._seat, on_grid(self.place[self._seat.shared])
        if trim.is_first:
            self._ease = np.ones_like(self._weights)
            return Trimmed(self._weighed(place), 0.0, None)
        price, charge, shift, *room = trim.terms
        centre = place - shift * np.where(shift > 0, *self._weights)
        own = np.array(room)
        if seat.feeder:
            own = seat.feeder.allowance(seat.site.name, members, centre, own)
        limits = seat.joined(trim.line[:1].repeat(2, axis=0), own)
        price, charge = seat.joined(trim.line[1:3], np.stack([price, charge]))
        reach = self._limits(trim.line)
        edges = np.vstack([reach[0], np.clip(limits, *reach), reach[1]])
        prices = np.stack([np.minimum(price, 0) - charge, 0 * price, np.maximum(price, 0) + charge])
        prices = np.where(seat.is_metered, prices, price + np.outer([-1, 0, 1], charge))
        if self.states is None or not (
            plan := self._planner.dispatch(self.states, Tariff(edges, prices))
        ):
            return None
        off = plan.imports - np.clip(plan.imports, *limits)
        off[np.abs(off) <= tuning.HELD_MW] = 0.0
        is_refused = np.stack([off > 0, off < 0])[:, seat.shared]
        # A store that gives way in one slot may only move the miss to another.
        granted = np.where([shift > 0, shift < 0], tuning.GRANTED_WEIGHT, 1.0)
        change = np.where(
            is_refused, tuning.REFUSED_WEIGHT, tuning.MISSED_WEIGHT if off.any() else granted
        )
        self._ease = np.minimum(self._ease * change, 1.0)
        self.place = np.where(off == 0, np.clip(plan.imports, *limits), plan.imports)
        held = None if off.any() else Position(plan.states, limits, self.place, plan.cost)
        return Trimmed(self._weighed(on_grid(self.place[seat.shared])), np.abs(off).sum(), held)

    def _climb(self, survey: BusSurvey, ladder: Floats) -> Floats | None:
        """Each channel is surveyed by itself, and outages apart from the far weightier rest."""
        seat, rest = self._seat, self._about_place(survey)
        states: Probe = survey.states if seat.site.name in survey.loosened else "held"
        is_outage = np.array([seat.timeline.is_outage(*at) for _, at in seat.channels.columns])
        kinds = 2 * seat.is_metered + is_outage
        kinds[seat.line] += 4
        rows = np.zeros_like(ladder)
        for kind in np.unique(kinds):
            if np.ptp(ladder[:, is_asked := kinds == kind], axis=0).any():
                for row, prices in zip(rows, ladder, strict=True):
                    tariff = rest.with_columns(is_asked, Tariff.flat(prices, *rest.edges[[0, -1]]))
                    if (imports := self._imports_at(tariff, states)) is None:
                        return None
                    row[is_asked] = imports[is_asked]
        return rows

    def _weighed(self, place: Floats) -> Floats:
        """On the bus the larger side is cut pro rata. At the meter the flexible give way."""
        traded = np.maximum(np.outer([1, -1], place), 0) + tuning.IDLE_WEIGHT * self._seat.size
        weights = np.where(self._seat.is_metered[self._seat.shared], self._follower.span, traded)
        self._weights = np.maximum(on_grid(self._ease * weights / tuning.WEIGHT_UNIT_MW), QUANTUM)
        return np.vstack([place, self._weights])

    def _limits(self, line: Floats) -> Floats:
        seat = self._seat
        offered = seat.joined(line[3:], seat.reach[:, seat.shared])
        return np.asarray(np.clip(offered, *seat.reach))

    def _smooth(self, terms: Floats, line: Floats) -> SmoothOffer:
        return SmoothOffer.model_construct(states="held", terms=terms, limits=self._limits(line))

    def _about_place(self, poll: BusSurvey | BusChoice) -> Tariff:
        """A smooth price about the last answer, and a flat one at the meter."""
        seat, (price, rise) = self._seat, poll.terms
        own = np.stack([self.place[seat.shared], price, rise / self._follower.span])
        smooth = self._smooth(seat.joined(poll.line[:3], own), poll.line)
        flat = Tariff.flat(smooth.terms[1], *smooth.limits)
        return Bands(smooth).tariff(smooth).with_columns(seat.is_metered, flat)

    def _imports_at(self, tariff: Tariff, states: Probe) -> Floats | None:
        if states != "held":
            kept = self.states if states == "relaxed_generators" else None
            imports = self._planner.relaxed_imports(tariff, kept)
        else:
            plan = None if self.states is None else self._planner.dispatch(self.states, tariff)
            imports = plan.imports if plan else None
        return None if imports is None else np.clip(imports, tariff.edges[0], tariff.edges[-1])
