"""A file for each kind of device, named as its folder in the agent, and written from the rule."""

from importlib import import_module

from tieline.verify.books import Books


def check_device(books: Books, device: object) -> None:
    kind = type(device).__module__.split(".")[-2]
    import_module(f"{__name__}.{kind}").check_device(books, device)
