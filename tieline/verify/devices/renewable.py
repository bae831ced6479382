"""Renewables: rules and costs, checked on saved numbers."""

from tieline.verify.books import Books
from tieline_agent.devices.renewable.keys import Renewable


def check_device(books: Books, source: Renewable) -> None:
    used = books.saved.values("renewable", source.name, "used")
    shown = books.saved.values("renewable", source.name, "available")
    books.check.between("files", f"what {source.name} has", shown, source.power, source.power)
    books.check.between("renewables", source.name, used, 0, source.power)
    if not source.curtailable:
        what = f"{source.name} is turned down while the utility is up"
        books.check.at_most("renewables", what, source.power, used, ~books.saved.is_islanded)
    books.surplus += used
