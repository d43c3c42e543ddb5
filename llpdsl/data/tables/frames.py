"""pandas, polars and Arrow objects. A frame is read as its CSV file would be, with any index as its first columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.given import Column, Given, keyed
from llpdsl.data.labels import Labels, labels_from, table_of
from llpdsl.data.members import label_of
from llpdsl.data.objects import is_instance, is_sequence, read_object, with_lists
from llpdsl.data.tables.cells import cell_of
from llpdsl.data.tables.table import Body, ColumnBody, Row, Table
from llpdsl.errors import DataError
from llpdsl.ir.schema import Input

_FRAMES = (("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "Table"), ("pyarrow", "RecordBatch"))
_COLUMNS = (
    ("polars", "Series"),
    ("pyarrow", "Array"),
    ("pyarrow", "ChunkedArray"),
    ("pandas", "Index"),
    ("pandas.api.extensions", "ExtensionArray"),
)


def is_frame(value: object) -> bool:
    return any(is_instance(value, *kind) for kind in _FRAMES)


def without_wrapper(value: Any) -> Any:
    """A column that has no index, as an array or a list."""
    if not any(is_instance(value, *kind) for kind in _COLUMNS):
        return value
    return _objects(value) if (numbers := _numbers(value)) is None else numbers


def _is_numeric(column: Any) -> bool:
    if hasattr(getattr(column, "dtype", None), "kind"):
        return column.dtype.kind in "biuf" and not hasattr(column.dtype, "categories")
    kind = str(column.type if hasattr(column, "type") else column.dtype).lower()
    return re.fullmatch(r"u?int(8|16|32|64)|float(32|64)?|double", kind) is not None


def _numbers(column: Any) -> Array | None:
    """As an array, if NumPy can hold the column exactly."""
    if not _is_numeric(column):
        return None
    if isinstance(getattr(column, "dtype", None), np.dtype):
        return np.asarray(column)
    if _is_pandas(column):
        return None if column.isna().any() else np.asarray(column.to_numpy(dtype=column.dtype.type))
    return None if (column.null_count() if callable(column.null_count) else column.null_count) else np.asarray(column)


def _is_pandas(column: Any) -> bool:
    return hasattr(column, "isna")


def _objects(column: Any) -> list[Any]:
    """With an empty text for each missing value."""
    if _is_pandas(column):
        return ["" if missing else value for value, missing in zip(column.tolist(), column.isna(), strict=True)]
    values = next(getattr(column, way) for way in ("to_pylist", "to_list", "tolist") if hasattr(column, way))()
    return ["" if value is None or value != value else value for value in values]


def _labels(column: Any) -> Labels:
    if (numbers := _numbers(column)) is not None:
        return labels_from(numbers)
    if not _is_pandas(column) or not (str(column.dtype).startswith("str") or hasattr(column.dtype, "categories")):
        return labels_from(_objects(column))
    codes, distinct = column.factorize()
    return Labels(np.where(codes < 0, len(distinct), codes), table_of([*distinct.tolist(), ""]))


class _Cells:
    def __init__(self, column: Any) -> None:
        self._column = column

    def taken(self, rows: slice) -> _Cells:
        return _Cells(getattr(self._column, "iloc", self._column)[rows])

    def labels(self) -> Labels:
        return _labels(self._column)

    def texts(self) -> list[str]:
        return list(map(cell_of, _objects(self._column)))

    def plain_numbers(self, mark: str | None) -> Array | None:
        return _numbers(self._column)


def _is_count(index: Any) -> bool:
    """Whether the index is row numbers, or what is left of them after filtering or sorting."""
    return bool(index.nlevels == 1 and index.name is None and index.dtype.kind in "iu")


def _is_unnamed_count(index: Any) -> bool:
    return _is_count(index) and np.array_equal(index, np.arange(len(index)))


class FrameTable(Table):
    has_header = True

    def __init__(self, names: Sequence[object], columns: Sequence[Any], count: int) -> None:
        self._body = ColumnBody(list(map(_Cells, columns)), count, lambda row: row + 2)
        header = list(map(cell_of, names))
        first = self._body.first_rows()
        self.file, self.separator, self.margin = None, None, 0
        self.head = [Row(line, list(cells)) for line, cells in enumerate([header, *first] if header else [], 1)]

    def _all_rows(self) -> list[Row]:
        return [*self.head[:1], *(Row(line, cells) for line, cells in enumerate(self._body.rows(), 2))]

    def body(self, start: int) -> Body:
        return self._body if start == 1 else super().body(start)


def frame_table(frame: Any, spec: Input | None, is_ranking: bool) -> FrameTable:
    if is_instance(frame, "pandas", "DataFrame"):
        index, names, columns = frame.index, list(frame.columns), [frame.iloc[:, k] for k in range(frame.shape[1])]
        levels = [(level.name, level) for level in map(index.get_level_values, range(index.nlevels))]
        is_count, is_in_order = _is_count(index), _is_unnamed_count(index)
    else:
        is_arrow = hasattr(frame, "column_names")
        names, columns = (frame.column_names, frame.columns) if is_arrow else (frame.columns, frame.get_columns())
        if names == [f"column_{k}" for k in range(len(names))]:  # as polars names those of an array
            names = list(range(len(names)))
        levels, is_count, is_in_order = [(None, np.arange(len(frame)))], True, True
    if is_count and (spec is None or not _needs_index(names, columns, spec, is_ranking, is_in_order)):
        levels = []
    header = [*("" if name is None else name for name, _ in levels), *names]
    return FrameTable(header, [*(level for _, level in levels), *columns], len(frame))


def _needs_index(names: list[Any], columns: list[Any], spec: Input, is_ranking: bool, is_in_order: bool) -> bool:
    """Row numbers label the rows only where no column does."""
    has_number_headers = all(isinstance(label_of(name), int) for name in names)
    if is_ranking or (len(spec.axes) == 2 and not spec.is_list):
        is_rows = not is_ranking and len(names) in (2, 3) and not has_number_headers and spec.stored_as_pairs
        return bool(columns) and _is_numeric(columns[0]) and not is_rows and spec.name not in names
    return has_number_headers if spec.is_list else len(names) == 1 and not is_in_order


def read_series(spec: Input, series: Any) -> Given:
    index, rank = series.index, len(spec.axes)
    values: Column = _objects(series) if (numbers := _numbers(series)) is None else numbers
    if spec.is_list and rank:
        values = [None if isinstance(each, str) and not each else each for each in _objects(series)]
    is_one_list = spec.is_list and not any(map(is_sequence, series))
    if rank == 0 or (_is_unnamed_count(index) and rank == 1) or (is_one_list and _is_count(index)):
        return read_object(spec, values, None)
    if index.nlevels != rank:
        raise DataError(f"`{spec.name}` has {rank} indices, but the series has {index.nlevels}")
    axes = tuple(keyed(_labels(index.get_level_values(k))) for k in range(rank))
    given = Given(spec.name, None, axes, values, scattered=rank > 1)
    return with_lists(spec, given) if spec.is_list else given
