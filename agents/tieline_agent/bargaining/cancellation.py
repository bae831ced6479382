"""Why a negotiation ended early or with no exchange, as far as the owner's own files explain it."""

from typing import NamedTuple

from tieline_agent.bargaining.closing import Worth
from tieline_agent.bargaining.quota import Quota
from tieline_agent.devices.faults import show_power
from tieline_agent.site.microgrid import FILE_NAME, Disclosure
from tieline_protocol.messages.fields import MAX_MAGNITUDE

_FIX = "Lower or remove that key, and start a new run with all members."


class Notice(NamedTuple):
    """For the owner alone: it holds private figures."""

    event: str
    message: str
    is_own_doing: bool


def explain_no_exchange(limits: Disclosure, dropped: Worth | None, currency: str) -> Notice | None:
    """`dropped` is the agreement that the coordinator gave up after its quotation, if any."""
    key = _steps(limits, currency)
    if dropped is None:
        cause = f"No exchange was found. The {key} may hide the gains from one."
        return Notice("no_exchange", f"{cause} {_FIX}", is_own_doing=True) if key else None
    if abs(dropped.gain) >= MAX_MAGNITUDE:
        message = (
            f"The exchange was cancelled. It was worth more than the {MAX_MAGNITUDE:g} {currency} "
            "that a message can carry. Have all members write their prices in a larger unit."
        )
        return Notice("cancelled", message, is_own_doing=True)
    cause = "The exchange was cancelled, as it is when the quotations do not cover each other."
    if not key:
        return Notice(
            "cancelled", f"{cause} This site has no price or power step.", is_own_doing=False
        )
    effect = "made this site bargain on rounded figures"
    if dropped.quotation < dropped.gain:
        effect += (
            f", and round its quotation down from {dropped.gain:,.6g} to "
            f"{dropped.quotation:,.6g} {currency}"
        )
    return Notice("cancelled", f"{cause} The {key} {effect}. {_FIX}", is_own_doing=True)


def explain_refusal(limits: Disclosure, worth: Worth, currency: str) -> Notice:
    message = (
        f"This site refused an agreement that would have paid. The {_steps(limits, currency)} "
        f"lets it bear only {worth.quotation:,.6g} of the {worth.gain:,.6g} {currency} that the "
        f"exchange is worth to it. {_FIX}"
    )
    return Notice("refused", message, is_own_doing=True)


def explain_questions(questions: Quota) -> Notice:
    message = (
        f"The coordinator asked more than `disclosure.max_questions` of {questions.most:,} in "
        f"{FILE_NAME} allows, so this site broke the bargaining off. Raise or remove that key, and "
        "start a new run with all members."
    )
    return Notice("max_questions", message, is_own_doing=True)


def explain_valuations(valuations: Quota) -> Notice:
    message = (
        f"The coordinator asked this site to quote for or close more than {valuations.most} "
        "different agreements. More could show what its `disclosure` steps hide, so it agreed to "
        "no other exchange. An attempt needs only one: ask the coordinator's operator why."
    )
    return Notice("probed", message, is_own_doing=True)


def _steps(limits: Disclosure, currency: str) -> str:
    """The keys that round this site's answers, or nothing."""
    keys = []
    if limits.price_step:
        keys.append(f"`disclosure.price_step` of {limits.price_step:,.10g} {currency}/MWh")
    if limits.power_step:
        keys.append(f"`disclosure.power_step` of {show_power(limits.power_step)}")
    return f"{' with the '.join(keys)} in {FILE_NAME}" if keys else ""
