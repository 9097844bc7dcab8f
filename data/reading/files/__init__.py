"""From a file or a stream to a table: bytes, then a grid of cells, then a header and rows."""

from lifezoo.common.errors import DataError
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.table import Table
from lifezoo.data.reading.files.decoding import decode
from lifezoo.data.reading.files.delimited import text_grid
from lifezoo.data.reading.files.layout import arrange
from lifezoo.data.reading.files.parquet import parquet_table
from lifezoo.data.reading.files.sources import Source, is_workbook, read_source


def read_table(
    source: Source,
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    layout: str | None,
    by_column: bool,
) -> Table:
    """The source's table. `by_column` says that the user named columns, and so expects some."""
    if layout not in (None, "list", "table", "column"):
        raise DataError(f"{option('layout')} must be list, table or column, not {layout!r}.")
    content, name = read_source(source)
    if isinstance(content, bytes) and is_workbook(content, name):
        # Importing openpyxl takes longer than reading a small text file.
        from lifezoo.data.reading.files.workbooks import workbook_grid

        grid = workbook_grid(content, name, sheet)
    elif sheet is not None:
        raise DataError(f"{name} is not a workbook, so {option('sheet')} does not apply.")
    elif isinstance(content, bytes) and content.startswith(b"PAR1") and b"\0" in content[-4096:]:
        return parquet_table(content, name)
    else:
        grid = text_grid(decode(content, name, encoding), decimal, layout)
    del content  # for a large file, a good part of the peak in memory
    if len(grid.numbers) == 0:
        raise DataError(f"{name} is empty: there is nothing to fit.")
    return arrange(grid, layout, by_column)
