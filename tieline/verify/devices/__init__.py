"""A file for each kind of device, named as its folder in the agent, and written from the rule."""

from importlib import import_module
from types import ModuleType

from tieline.verify.books import Books
from tieline.verify.seams import Seam


def check_device(books: Books, device: object) -> None:
    _kind_of(device).check_device(books, device)


def check_seam(seam: Seam, old: object, new: object) -> None:
    """Only a kind that carries a state from day to day has such a check."""
    if check := getattr(_kind_of(new), "check_seam", None):
        check(seam, old, new)


def _kind_of(device: object) -> ModuleType:
    return import_module(f"{__name__}.{type(device).__module__.split('.')[-2]}")
