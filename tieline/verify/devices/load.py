"""The fixed load and its tiers: rules and costs, checked on saved numbers."""

from tieline.verify.books import Books
from tieline_agent.devices.load.keys import BASE_TIER, Demand


def check_device(books: Books, demand: Demand) -> None:
    check, is_tier = books.check, demand.name != BASE_TIER
    unserved = books.saved.values("load", demand.name, "unserved")
    shown = books.saved.values("load", demand.name, "demand")
    check.between("files", f"the demand of {demand.name}", shown, demand.power, demand.power)
    check.between("unserved", f"unserved {demand.name}", unserved, 0, demand.power)
    if books.rules > 1 and not is_tier:
        what = "load is shed while the utility can serve everything"
        check.at_most("unserved", what, unserved, 0, ~books.may_go_without)
    books.draw(demand.power - unserved)
    books.lose(unserved, demand.value_of_lost_load, is_tier=is_tier)
