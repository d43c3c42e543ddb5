from random import Random

import pytest
from stable_oracle import random_market

import llpdsl
from llpdsl import stable


@pytest.mark.parametrize("scale", [1, 0.25], ids=["ints", "reals"])
def test_the_trees_agree_with_the_compiled_model(scale):
    model, random = llpdsl.load("stable_allocation"), Random(4)
    for _ in range(40):
        market = random_market(random, random.choice([3, 8, 15]), random.choice([1, 5, 60]))
        del market["cost"]
        for name in ("size", "capacity"):
            market[name] = {key: amount * scale for key, amount in market[name].items()}
        solved = model.bind(**market).solve().to_dict()["values"]["x"]
        assert stable.allocation(**market).to_dict()["values"]["x"] == solved
