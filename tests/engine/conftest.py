import pytest

import llpdsl


@pytest.fixture(params=["compiled", "reference"])
def solve(request):
    def solved(text, *constraints, **data):
        return llpdsl.compile(text).constrain(*constraints).bind(**data).solve(engine=request.param, time_limit=120)

    return solved
