"""What `tieline bill` prints."""

from pathlib import Path

from tieline.billing.files import BILL_FILE, STATEMENT_FILE
from tieline.billing.masked import Awaited
from tieline.report import REPORT_FILE
from tieline.report.amounts import number
from tieline_protocol.storage.files import read_json


def bill_lines(folder: Path) -> str:
    bill = read_json(folder / BILL_FILE)
    owners = bill["owners"]
    amounts = [(name, own["amount_due"]) for name, own in owners.items()]
    amounts.append(("Sum, which is the fees", sum(own["fees"] for own in owners.values())))
    width = max(len(name) for name, _ in amounts)
    metered = max(own["metered_steps"] for own in owners.values())
    return "\n".join(
        [
            f"Due for {bill['month']} in {bill['currency']}, "
            f"with {metered:,} of its {bill['steps']:,} steps metered:",
            *(f"  {name:{width}}  {number(amount):>12}" for name, amount in amounts),
            f"Statements: {folder / REPORT_FILE}",
        ]
    )


def statement_line(folder: Path) -> str:
    own = read_json(folder / STATEMENT_FILE)
    due = f"{number(own['amount_due'])} {own['currency']}"
    return f"Due from {own['owner']} for {own['month']}: {due}\nStatement: {folder / REPORT_FILE}"


def waiting_line(owner: str, sums: Path, awaited: Awaited) -> str:
    step, what = (1, "seal") if awaited.part == "seal" else (2, "masked file")
    return (
        f"Step {step} of 3: {owner}'s {what} is in {sums}. Give it to the others, and run this "
        f"again once that folder has the {what} of {', '.join(awaited.owners)}."
    )
