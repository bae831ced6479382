"""How large a user's files may be. Each limit is far above what a real site brings."""

# Several inline series of a leap year's 15-minute steps.
MAX_YAML_BYTES = 2 << 20
# The deepest real key, a month in a time-of-use table of a load tier, is at level 8.
MAX_YAML_DEPTH = 32
# Counted with every alias written out.
MAX_YAML_VALUES = 1_000_000

# Ten years of 15-minute rows are 350,000 rows, and 140 MB with forty columns.
MAX_SERIES_BYTES = 256 << 20
MAX_SERIES_ROWS = 6_000_000
MAX_SERIES_COLUMNS = 16_384
MAX_UNPACKED_BYTES = 512 << 20
MAX_SHEET_CELLS = 20_000_000


def show_bytes(count: int) -> str:
    return f"{count / (1 << 20):,.0f} MiB"
