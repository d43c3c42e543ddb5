"""Going on from an earlier solution."""


def floor_from(*a): ...
