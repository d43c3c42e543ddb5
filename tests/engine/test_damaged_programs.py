"""Whatever is done to a program's text, only `llpdsl.Error` comes out."""

import random
import re

import pytest

import llpdsl
from llpdsl.api import bundled_models

TEXTS = [path.read_text("utf-8") for path in bundled_models().values()]
TOKEN = re.compile(r"\w+|\s+|:=|[<>!]=|=>|\.\.|.", re.DOTALL)
WORDS = sorted({word for text in TEXTS for word in TOKEN.findall(re.sub("//.*", "", text))})
ODD = [
    "none",
    "inf",
    "{}",
    "(1, 2)",
    "1e400",
    "007",
    '"x"',
    "'",
    "\0",
    "∃",
    "²",
    "^",
    "..",
    "base",
    "sort",
    "true",
    "2.5",
]


def damaged(rng, text):
    tokens = TOKEN.findall(re.sub("//.*", "", text))
    for _ in range(rng.choice([1, 1, 2, 3])):
        place = rng.randrange(len(tokens))
        alike = [token for token in tokens if token.isalnum() == tokens[place].isalnum() and token.strip()]
        tokens[place : place + rng.choice([0, 1, 1, 1, 4])] = [rng.choice(rng.choice([alike, alike, WORDS, ODD, [""]]))]
    return "".join(tokens)


@pytest.mark.parametrize("seed", range(2))
def test_damaged_models_are_compiled_or_refused(seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(250):
        text = damaged(rng, rng.choice(TEXTS))
        try:
            source = llpdsl.compile(text).generated_source()
        except llpdsl.Error:
            outcomes.add("refused")
        else:
            compile(source, repr(text), "exec")
            outcomes.add("compiled")
    assert outcomes == {"refused", "compiled"}


def test_a_hundred_thousand_constraints_are_one_shape():
    size = 100_000
    chain = "\n".join(f"G[{k + 1}] >= G[{k}] + {size + 7}" for k in range(1, size))
    model = llpdsl.compile("input: n: int").constrain(chain)
    assert len(model.program.statements) == 1
    assert model.bind(n=size).solve()["G"][-1] == (size - 1) * (size + 7)
