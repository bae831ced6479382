"""What a member of a district sent, read as the coordinator could read it by itself."""

from collections.abc import Iterator

import numpy as np

from tieline.audit.lost_load import Exchanges
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.messages.bargaining import TOLERANCE_MW, Quantities, SmoothOffer, Survey
from tieline_protocol.messages.fixed_point import LARGEST, to_amounts
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.sharing import BusOffer, BusQuote, BusSurvey, BusTrim, Tally, Totals


def is_readable(tally: Tally) -> bool:
    """Judged by the integers: a masked one is beyond any true amount 511 times in 512."""
    return all((np.abs(to_amounts(each)) <= LARGEST).all() for each in (tally.rows, tally.totals))


def as_on_lines(exchanges: Exchanges, feeder: Feeder | None) -> Exchanges:
    """Adds what is not masked as the requests and replies of tie lines that say the same."""
    found: list[tuple[Request, Reply]] = []
    for request, reply in exchanges:
        found.append((request, reply))
        if not isinstance(reply, Tally):
            continue
        if isinstance(request, BusOffer) and len(reply.line):
            terms, limits = np.split(request.line, [3])
            offer = SmoothOffer(states=request.states, terms=terms, limits=limits)
            found.append((offer, Quantities(imports=reply.line)))
        if isinstance(request, BusSurvey) and len(reply.line):
            prices, limits = request.line_ladder, request.line[3:]
            survey = Survey(states=request.states, prices=prices, limits=limits)
            found.append((survey, Quantities(imports=reply.line)))
        if isinstance(request, BusSurvey) and feeder and _is_answer(reply):
            ladder = request.ladder[:, feeder.traded]
            if np.ptp(ladder, axis=0).any():
                at_meter = feeder.energy_prices(request.terms[0]) - request.terms[0]
                prices, limits = ladder + at_meter[feeder.traded], _reach(feeder)
                survey = Survey.model_construct(states=request.states, prices=prices, limits=limits)
                found.append((survey, Quantities(imports=to_amounts(reply.rows)[:, feeder.traded])))
    return found


def other_imports(exchanges: Exchanges, feeder: Feeder | None) -> Iterator[tuple[Floats, bool]]:
    """Rows that `as_on_lines` has no form for: by exchange slot, or by slot if at the meter."""
    for request, reply in exchanges:
        if not isinstance(request, BusOffer | BusTrim | BusSurvey) or not isinstance(reply, Tally):
            continue
        if isinstance(request, BusTrim) and len(reply.line):
            yield _chosen(reply.line, request.line[3:]), False
        if feeder is None or not _is_answer(reply):
            continue
        rows = to_amounts(reply.rows)
        if not isinstance(request, BusSurvey):
            rows = rows[:1]
            yield _chosen(rows[:, feeder.traded], _reach(feeder)), False
            if len(reply.line):
                yield rows[:, feeder.traded] + reply.line, False
        # A survey that does not ask about the meter gets zeros for it.
        if rows[:, feeder.metered].any():
            yield rows[:, feeder.metered], True


def quoted_gains(exchanges: Exchanges) -> list[float | None]:
    """Those sent unmasked. None is from a site with no schedule alone."""
    gains = []
    for request, reply in exchanges:
        if isinstance(request, BusQuote) and isinstance(reply, Tally) and _is_answer(reply):
            totals = Totals(*to_amounts(reply.totals)[0].tolist())
            gains.append(None if totals.dependants else (totals.gain - totals.loss) * request.unit)
    return gains


def _is_answer(tally: Tally) -> bool:
    return is_readable(tally) and not tally.totals.item(0)


def _reach(feeder: Feeder) -> Floats:
    return np.outer([-1, 1], feeder.capacity[feeder.steps[feeder.traded]])


def _chosen(rows: Floats, limits: Floats) -> Floats:
    is_inside = (limits[0] + TOLERANCE_MW < rows) & (rows < limits[1] - TOLERANCE_MW)
    return np.where(is_inside, rows, np.nan)
