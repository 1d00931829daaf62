"""The most that a data file may hold. Ten years at one minute are 5.3 million rows."""

from hubloop.errors import InputError

MAX_BYTES = 2**30
MAX_ROWS = 20_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 200_000_000
# A workbook's reader holds every cell of a sheet's rectangle, empty or not.
MAX_SHEET_CELLS = 30_000_000


def check_size(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{name} passes the limit of {limit:,} {what}.")
