"""Reading text, tables and folders as people have them. Every reader shares this code.

Importing this module loads neither NumPy nor pandas; ``read_table`` does when it is called.
"""

from typing import TYPE_CHECKING

from vagus._errors import listed
from vagus._tables import read_table
from vagus._tables.finding import FileFinder, find_files
from vagus._tables.names import find_column, normal_id, one_spelling, require_column
from vagus._tables.text import read_text
from vagus._tables.times import Times, read_times

if TYPE_CHECKING:
    from vagus._tables.reader import TableReader

__all__ = [
    "FileFinder",
    "TableReader",
    "Times",
    "find_column",
    "find_files",
    "listed",
    "normal_id",
    "one_spelling",
    "read_table",
    "read_text",
    "read_times",
    "require_column",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # A reader needs NumPy, which listing steps must not load.
        if name != "TableReader":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from vagus._tables.reader import TableReader

        return TableReader
