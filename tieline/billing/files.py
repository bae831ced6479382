"""Statements as CSV, JSON and pages."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tieline.billing.statement import Statement
from tieline.report import REPORT_FILE
from tieline.report.bill import overview_page, statement_page
from tieline_protocol.storage.files import write_csv, write_json, write_text

BILL_FILE, STATEMENT_FILE = "bill.json", "statement.json"
_STEP_COLUMNS = ("time", "item", "link", "energy_mwh", "price_per_mwh", "amount")
_OWNER_COLUMNS = ("bought_mwh", "sold_mwh", "side_payments", "payment", "fees", "amount_due")


def write_statement(folder: Path, statement: Statement, month: str) -> None:
    content = _heading(statement, month) | {"owner": statement.record.owner, **statement.totals()}
    content["days"] = _days(statement)
    write_csv(folder / "statement.csv", _STEP_COLUMNS, _items(statement))
    write_json(folder / STATEMENT_FILE, content)
    write_text(folder / REPORT_FILE, statement_page(content))


def write_overview(folder: Path, statements: Mapping[str, Statement], month: str) -> None:
    owners = {name: statement.totals() for name, statement in statements.items()}
    content = _heading(next(iter(statements.values())), month) | {"owners": owners}
    rows = ([name, *(own[key] for key in _OWNER_COLUMNS)] for name, own in owners.items())
    write_csv(folder / "statements.csv", ("owner", *_OWNER_COLUMNS), rows)
    write_json(folder / BILL_FILE, content)
    write_text(folder / REPORT_FILE, overview_page(content))


def _heading(statement: Statement, month: str) -> dict[str, Any]:
    period = statement.record.period
    cluster = period.cluster
    return {
        "study": cluster.name,
        "month": month,
        "currency": cluster.currency,
        "steps": period.steps,
        "step_hours": period.step_hours,
    }


def _items(statement: Statement) -> Iterator[list[object]]:
    """Their amounts sum to what is due."""
    trades = [(each, each.payment) for each in statement.trades]
    for step in range(statement.record.period.steps):
        time = statement.record.period.time_of(step).isoformat()
        for trade, payment in trades:
            link, price = trade.link, trade.price.item(step)
            if bought := trade.bought.item(step):
                yield [time, "bought", link.name, bought, price, payment.item(step)]
                if link.fee:
                    yield [time, "fee", link.name, bought, link.fee, bought * link.fee]
            if sold := trade.sold.item(step):
                yield [time, "sold", link.name, -sold, price * link.delivery, payment.item(step)]
        if not math.isclose(side := statement.side_payments.item(step), 0, abs_tol=1e-12):
            yield [time, "side_payment", "", "", "", side]


def _days(statement: Statement) -> dict[str, dict[str, float]]:
    record, due = statement.record, statement.payment + statement.fees
    days: dict[str, dict[str, float]] = {}
    for step in (step for step, row in enumerate(record.rows) if row):
        day = days.setdefault(f"{record.period.time_of(step):%Y-%m-%d}", {})
        for key, amount in (
            ("bought_mwh", sum(each.bought.item(step) for each in statement.trades)),
            ("sold_mwh", sum(each.sold.item(step) for each in statement.trades)),
            ("amount_due", due.item(step)),
        ):
            day[key] = day.get(key, 0.0) + amount
    return days
