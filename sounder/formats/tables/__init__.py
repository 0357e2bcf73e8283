"""Tables as people save them: delimited text or xlsx, read into columns of known meaning and unit."""

from sounder.formats.tables.table import Table, TableOptions, read_table

__all__ = ["Table", "TableOptions", "read_table"]
