"""The shortcuts for quick functions give the numbers of the plain way."""

import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simstudy
from simstudy.core import keys
from simstudy.usercode import returns, streams
from simstudy.usercode.result_table import ResultTable
from simstudy.usercode.rewinding import Rewinder
from tests.stores import stored

CODE = """
import random
import numba
import numpy as np

OWN = np.random.default_rng()

def rarely_global(rng, n, source="numpy"):
    x = rng.standard_normal(n)
    if x[0] > 1.7:
        draw = {"numpy": np.random.random, "random": random.random, "module": OWN.random,
                "numba": compiled_draw, "spawn": lambda: rng.spawn(1)[0].random()}[source]
        x[1] = draw()
    return x

@numba.njit
def compiled_draw():
    return np.random.random()

def plain(rng, n, phi=1.0, bad=9.0):
    x = rng.standard_normal(n)
    if x[0] > bad:
        raise ValueError("too high")
    for t in range(1, n):
        x[t] += phi * x[t - 1]
    return x

def second(rng, x):
    return {"estimate": x[1], "last": x[-1]}

def loop_is_compiled(rng, x):
    from simstudy.usercode import compiled_loop
    return {"estimate": float(any(f and f.signatures for f in compiled_loop._loops.values()))}
"""


@pytest.fixture
def study(cli, inline):
    Path("own.py").write_text(CODE)
    return {"method": "own.py:second", "grid": {"n": [4]}, "replications": 600}


@pytest.mark.slow
def test_a_generator_that_is_used_rarely_is_seeded_as_if_always(study):
    changes = {"dgp": "own.py:rarely_global"}
    changes["grid.source"] = ["numpy", "random", "module", "numba", "spawn"]
    simstudy.run(study, changes, out="quick")
    simstudy.run(study, changes | {"timeout": 60}, out="always")  # that seeds all for every call
    assert stored("quick") == stored("always")
    assert simstudy.load_records("quick")["estimate"].is_unique


@pytest.mark.slow
def test_a_compiled_loop_gives_the_same_series_and_failures(study):
    Path("fast.py").write_text(CODE + "plain = numba.njit(plain)")
    del study["method"]
    changes = {"replications": 30_000, "dgp.phi": 0.5, "dgp.bad": 3.6}
    changes["methods"] = {"second": "own.py:second", "loop": "own.py:loop_is_compiled"}
    found = {}
    for file in ("own", "fast"):
        simstudy.run(study, {"dgp": f"{file}.py:plain"} | changes, out=file)
        found[file] = simstudy.load_records(file).set_index("method")
    columns = ["estimate", "last", "status"]
    assert found["own"].loc["second", columns].equals(found["fast"].loc["second", columns])
    assert (found["fast"]["status"] == "exception").any()
    assert found["fast"].loc["loop", "estimate"].max() == 1


@pytest.mark.parametrize("in_memory", [True, False])
def test_a_rewound_generator_gives_the_keyed_stream(in_memory):
    bits = np.random.Philox(0)
    rewinder, rng = Rewinder(bits), np.random.Generator(bits)
    assert rewinder.memory
    rewinder.memory = rewinder.memory if in_memory else None
    key = int(keys.digest("cell")[:32], 16)
    own_keys = keys.children(5, range(6))
    for (states, rewind), generators in [
        (rewinder.by_counter(key, range(2, 5)), keys.generators("cell", range(2, 5))),
        (
            rewinder.by_key(own_keys),
            [np.random.Generator(np.random.Philox(key=k)) for k in own_keys],
        ),
    ]:
        for state, expected in zip(states, generators, strict=True):
            rewind(state)
            assert rng.normal() == expected.normal()
            assert rng.random(dtype=np.float32) == expected.random(dtype=np.float32)


def test_numbas_generators_get_the_same_seeds_without_its_private_module(monkeypatch):
    import numba

    draw = numba.njit(lambda: (np.random.random(), random.random()))  # noqa: NPY002

    def seeded():
        for source in streams._numba_sources():
            source.seed(2**40 + 5, 7)
        return draw()

    def missing():
        raise ImportError

    private = seeded()
    monkeypatch.setattr(streams, "_numba_generators", missing)
    assert seeded() == private


NUMBERS = st.sampled_from([0.0, 1.0, 0.25, 0.5, -1.0, 2.5, np.nan, np.inf, 0, 1, 3, None])
KEYS = ["estimate", "se", "lower", "upper", "pvalue", "statistic", "lag", "reject", "other"]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.sampled_from([0, 1]) | st.lists(st.sampled_from(KEYS), min_size=1, max_size=3))
def test_checking_a_batch_at_once_is_like_checking_each_result(data, layout):
    if isinstance(layout, list):
        one = st.fixed_dictionaries(dict.fromkeys(layout, NUMBERS))
    else:
        one = st.tuples(NUMBERS, NUMBERS) if layout else NUMBERS.filter(lambda x: x is not None)
    results = data.draw(st.lists(one, min_size=12, max_size=12))
    table = ResultTable("f", len(results))
    table.add_each(results)
    records, columns, _ = table.finish()
    answers = set()
    for row, returned in enumerate(results):
        try:
            expected = returns.result("f", returned)
        except returns.ReplicationError as error:
            assert table.failures.pop(row) == str(error)
            continue
        answers.add(expected.answer)
        assert {name: records[name][row] for name in expected.fields} == expected.fields
        np.testing.assert_equal(
            {name: each[row] for name, each in columns.items()}, expected.columns
        )
    assert not table.failures and table.answers == answers


@pytest.mark.parametrize("later", [{"pvalue": True}, (1.5, np.True_)])
def test_a_decision_in_place_of_a_later_pvalue_is_refused(later):
    table = ResultTable("f", 3)
    first = {"pvalue": 0.5} if isinstance(later, dict) else (1.5, 0.5)
    with pytest.raises(simstudy.InputError, match="True or False in place of the p-value"):
        table.add_each([first, first, later])
        table.finish()


def test_a_dict_and_an_array_that_a_method_reuses_are_stored_as_they_were():
    def results():
        reused = {"estimate": 0.0, "steps": np.zeros(())}
        for row in range(4):
            reused["estimate"] = reused["steps"][...] = float(row)
            yield reused

    table = ResultTable("f", 4)
    table.add_each(results())
    np.testing.assert_equal(table.finish()[1], dict.fromkeys(["estimate", "steps"], range(4)))
