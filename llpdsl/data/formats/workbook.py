"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import product

from llpdsl.data import limits
from llpdsl.data.formats.file import File
from llpdsl.data.formats.precheck import precheck, unpacked_size
from llpdsl.data.given import shown, some
from llpdsl.data.headers import folded
from llpdsl.data.tables.cells import cell_of
from llpdsl.data.tables.table import MOST_TITLE_ROWS, Table, tidy_rows
from llpdsl.errors import DataError, Error, did_you_mean

_FOR_PEOPLE = re.compile("readme|notes?|info|about|cover|instructions?|contents|legend|metadata")
_BYTES_A_CELL = 120


class _SheetTable(Table):
    def __init__(self, where: str, rows: Sequence[Sequence[object]]) -> None:
        super().__init__(where, tidy_rows((line, map(cell_of, row)) for line, row in enumerate(rows, 1)))
        self._stored = rows

    def as_written(self, line: int) -> str:
        return "\t".join(map(str, self._stored[line - 1]))


class Workbook:
    def __init__(self, file: File) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self._file = file
        with self._reading():
            limits.require_memory(4 * unpacked_size(file.raw), "this workbook", file.path)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(file.raw))
            sheets = self._book.sheets_metadata
            self._all_names = [sheet.name for sheet in sheets]
            self.names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (Error, KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a panic in the library is no Exception
            fix = "Save it as .xlsx without a password, or as CSV."
            raise self._file.fault(f"cannot read this workbook: {shown(str(error))}", None, fix) from None

    def chosen(self, wanted: str | None, name: str | None, headers: Collection[str] = ()) -> Table:
        """The sheet `wanted`, else the one called `name`, else the first with one of `headers`, or with anything."""
        for each in self._all_names:
            if each.strip().casefold() == str(name if wanted is None else wanted).strip().casefold():
                return self.table(each)
        if wanted is not None:
            fix = did_you_mean(str(wanted), self.names) or f"The sheets are {some(self.names, 12)}."
            raise self._file.fault(f"there is no sheet {shown(wanted)}", None, fix)
        notes_last = sorted(self.names, key=lambda each: bool(_FOR_PEOPLE.fullmatch(folded(each))))
        for is_strict, each in product((True, False) if headers else (False,), notes_last):
            table = self.table(each)
            cells = {folded(cell) for row in table.head[:MOST_TITLE_ROWS] for cell in row.cells}
            if not cells.isdisjoint(headers) if is_strict else cells:
                if len(self.names) > 1:
                    self._file.note(
                        f"of the sheets {some(self.names)}, {shown(each)} is read; `,sheet=NAME` picks another"
                    )
                return table
        raise self._file.fault("this workbook is empty")

    def table(self, name: str) -> Table:
        where = self._file.path if len(self._all_names) == 1 else f"{self._file.path}[{name}]"
        with self._reading():
            self._inspect(name, where)
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return _SheetTable(where, rows)

    def _inspect(self, name: str, where: str) -> None:
        found = precheck(self._file.raw, name)
        if found.problem:
            fix = "Open the workbook in a spreadsheet program, mend the cell if need be, and save it."
            raise DataError(f"the cell {found.cell} {found.problem}", f"{where}:{found.row}", fix)
        what, fix = f"{found.row:,} rows of {found.column:,} cells", "Is there a stray cell far from the table?"
        limits.require_memory(_BYTES_A_CELL * found.row * found.column, what, where, fix)
