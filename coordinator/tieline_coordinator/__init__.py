"""The party that sets prices. It never sees a microgrid file."""
