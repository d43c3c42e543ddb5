"""The members of a set, in order."""

from __future__ import annotations

from collections.abc import Sequence

Label = int | float | str


class Members:
    """`labels` are normalised and distinct. A `range` takes no memory."""

    def __init__(self, labels: Sequence[Label]) -> None:
        self.labels = labels

    def __len__(self) -> int:
        return len(self.labels)

    def position(self, label: object) -> int | None:
        """Where the member written `label` stands, from 0."""
        return self.labels.index(label) if label in self.labels else None
