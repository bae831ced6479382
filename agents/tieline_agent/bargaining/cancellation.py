"""Why a negotiation ended with no exchange, as far as the owner's own files explain it."""

from typing import NamedTuple

from tieline_agent.bargaining.closing import Worth
from tieline_agent.site.microgrid import FILE_NAME, Disclosure
from tieline_protocol.messages.fields import MAX_MAGNITUDE


class Notice(NamedTuple):
    """For the owner alone: it holds private figures."""

    event: str
    message: str
    is_own_doing: bool


def explain_no_exchange(limits: Disclosure, dropped: Worth | None, currency: str) -> Notice | None:
    """`dropped` is the agreement that the coordinator gave up after its quotation, if any."""
    step = limits.price_step
    key = f"`disclosure.price_step` of {step or 0:,.10g} {currency}/MWh in {FILE_NAME}"
    fix = "Lower or remove that key, and start a new run with all members."
    if dropped is None:
        cause = f"No exchange was found. The {key} may hide the gains from one."
        return Notice("no_exchange", f"{cause} {fix}", is_own_doing=True) if step else None
    if abs(dropped.gain) >= MAX_MAGNITUDE:
        message = (
            f"The exchange was cancelled. It was worth more than the {MAX_MAGNITUDE:g} {currency} "
            "that a message can carry. Have all members write their prices in a larger unit."
        )
        return Notice("cancelled", message, is_own_doing=True)
    cause = "The exchange was cancelled, as it is when the quotations do not cover each other."
    if not step:
        return Notice("cancelled", f"{cause} This site has no price step.", is_own_doing=False)
    effect = "made this site bargain on rounded prices"
    if dropped.quotation < dropped.gain:
        effect += (
            f", and round its quotation down from {dropped.gain:,.6g} to "
            f"{dropped.quotation:,.6g} {currency}"
        )
    return Notice("cancelled", f"{cause} The {key} {effect}. {fix}", is_own_doing=True)
