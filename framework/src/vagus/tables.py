"""Reading text, tables and folders as people have them. Every reader shares this code.

Each name is imported on first use, so importing this module loads no third-party library.
"""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._errors import listed
    from vagus._tables.finding import FileFinder, find_files
    from vagus._tables.names import find_column, normal_id, one_spelling, require_column
    from vagus._tables.reader import TableReader
    from vagus._tables.reading import read_table
    from vagus._tables.text import read_text
    from vagus._tables.times import Times, read_times
else:
    on_first_use(globals())
