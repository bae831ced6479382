"""The whole plan and the site's state, as the interfaces give them."""

from datetime import datetime

from tieline_agent.interface.board import Board
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.setpoints import Setpoints, Shown, setpoints_in


class PlanStep(Setpoints):
    """A step's set-points, with its prices."""

    price_per_kwh: float | None
    """Of imports from the utility."""
    exchange_prices_per_kwh: dict[str, float]
    """By neighbour or bus, in the steps in which they may exchange."""


class Playbook(Shown):
    """What the site does if the utility fails at the first step's start."""

    affects: list[str] | None
    """The members that lose the utility. Without it, all."""
    steps: list[Setpoints]


class Plan(Shown):
    """The plan in force. Only `/v1/setpoints` says what to do now."""

    site: str
    status: str
    run: str
    currency: str
    holds_from: datetime
    ends: datetime
    steps: list[PlanStep]
    """Without an outage."""
    playbooks: list[Playbook]


class Trouble(Shown):
    """Something that a person should look at."""

    key: str
    text: str
    since: datetime


class LatestReading(Shown):
    device: str | None
    key: str
    value: bool | float
    time: datetime


class Status(Shown):
    site: str
    time: datetime
    """By the agent's clock."""
    status: str
    """As in the set-points."""
    outage_since: datetime | None
    alerts: list[Trouble]
    measurements: list[LatestReading]
    """The latest of each quantity."""


def plan_steps(plan: PlanInForce) -> list[PlanStep]:
    grid, links = plan.site.grid, plan.cluster.links_of(plan.site.name)
    steps = []
    for step in range(plan.timeline.steps):
        traded = plan.exchange_places.get((0, step))
        prices = (
            {} if traded is None else dict(zip(links, plan.deal.prices[:, traded], strict=True))
        )
        steps.append(
            PlanStep(
                **dict(setpoints_in(plan, (0, step))),
                price_per_kwh=_per_kwh(grid.price.item(step)) if grid else None,
                exchange_prices_per_kwh={to: _per_kwh(price) for to, price in prices.items()},
            )
        )
    return steps


def whole_plan(plan: PlanInForce) -> Plan:
    playbooks = [
        Playbook(
            affects=sorted(each.affected) if each.affected else None,
            steps=[
                setpoints_in(plan, (index, step)).model_copy(update={"outage": "playbook"})
                for step in each.outage
            ],
        )
        for index, each in enumerate(plan.timeline.scenarios)
        if each.outage
    ]
    return Plan(
        site=plan.site.name,
        status=plan.status,
        run=plan.run,
        currency=plan.cluster.currency,
        holds_from=plan.holds_from,
        ends=plan.ends,
        steps=plan_steps(plan),
        playbooks=playbooks,
    )


def status_of(board: Board) -> Status:
    alerts, view = board.alerts(), board.view()
    return Status(
        site=board.name,
        time=view.now,
        status=view.setpoints.status,
        outage_since=view.outage_since,
        alerts=[Trouble(key=each.key, text=each.text, since=each.since) for each in alerts],
        measurements=[
            LatestReading(**quantity._asdict(), **reading._asdict())
            for quantity, reading in view.latest.items()
        ],
    )


def _per_kwh(per_mwh: float) -> float:
    return round(float(per_mwh) / 1000, 9) + 0.0
