"""The fixed load and its tiers: rules and costs, checked on saved numbers."""

from tieline.verify.books import Books
from tieline_agent.devices.load.keys import Demand


def check_device(books: Books, demand: Demand) -> None:
    unserved = books.saved.values("load", demand.name, "unserved")
    shown = books.saved.values("load", demand.name, "demand")
    books.check.between("files", f"the demand of {demand.name}", shown, demand.power, demand.power)
    books.check.between("unserved", f"unserved {demand.name}", unserved, 0, demand.power)
    books.surplus += unserved - demand.power
    books.unserved += unserved
    books.cost += unserved * demand.value_of_lost_load * books.hours
