"""Renewables: rules and costs, checked on saved numbers."""

from tieline.verify.books import Books
from tieline_agent.devices.renewable.keys import Renewable


def check_device(books: Books, source: Renewable) -> None:
    used = books.saved.values("renewable", source.name, "used")
    shown = books.saved.values("renewable", source.name, "available")
    books.check.between("files", f"what {source.name} has", shown, source.power, source.power)
    books.check.between("renewables", source.name, used, 0, source.power)
    books.surplus += used
