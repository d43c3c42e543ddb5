"""One attempt to read a table: what it may ask of the rest of the data, and what it reports. See `deferred`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from llpdsl.data.source import Source
from llpdsl.data.tables.table import Table
from llpdsl.errors import DataError
from llpdsl.ir import Expr
from llpdsl.ir.schema import Input, Schema


@dataclass(frozen=True)
class Reading:
    table: Table
    source: Source
    schema: Schema = field(default_factory=lambda: Schema((), {}))
    knows: Callable[[Expr | None, str], bool] = lambda axis, cell: False
    """Whether the rest of the data has this cell as a member of that set or range."""
    knows_earlier: Callable[[Expr | None, str], bool] = lambda axis, cell: False
    """The same, leaving out this table and those for inputs that are declared later."""
    in_names: Callable[[Expr | None, str], bool] = lambda axis, characters: False
    """Whether the rest of the data has a member of that set whose name holds one of these characters."""
    doubt: Callable[[Expr, str], None] = lambda axis, cell: None
    """Reports the first cell of a row that was taken for a header, though it could be a member."""
    is_doubted: Callable[[Expr | None, str], bool] = lambda axis, cell: False
    """Whether another table has reported this cell by `doubt`."""
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """The headers that the model has no use for."""
    meant: list[str] = field(default_factory=list)
    """The table's inputs, if all are optional: it can then be meant for nothing else."""

    def note(self, text: str, line: int | None = None) -> None:
        where = self.table.where(line)
        self.notes.append(f"{where}: {text}" if where else text)

    @contextmanager
    def unless_optional(self, spec: Input) -> Iterator[None]:
        """Turns an error in reading an optional input into a note: its column or sheet may be for something else."""
        try:
            yield
        except DataError as error:
            if not spec.is_optional or spec.name in self.meant:
                raise
            self.note(f"`{spec.name}` is left out: {error.summary}")
