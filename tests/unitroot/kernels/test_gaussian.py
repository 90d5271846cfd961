"""Philox's words and the ziggurat's normals against NumPy's, and the tests simulated from them."""

from dataclasses import replace

import numpy as np
import pytest

from simstudy.core.keys import children
from simstudy.unitroot.kernels import gaussian, philox
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.gls import DfGls
from simstudy.unitroot.parts.fused import FusedSimulatedTau
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, at_risk
from tests.unitroot import naive


def streams():
    return np.array([[2**64 - 5, 7, 3, 0], [1, 0, 0, 0], [2**63, 2**64 - 1, 2**64 - 1, 0]], "u8")


def numpys(stream):
    low, high, third, _ = stream.tolist()
    return np.random.Generator(np.random.Philox(key=low + 2**64 * high, counter=third << 128))


@pytest.mark.parametrize("make", [philox._one_by_one, philox._in_lanes])
def test_either_way_of_making_words_gives_numpys_on_any_cpu(make):
    for stream in streams():
        right = numpys(stream).bit_generator.random_raw(3000)
        for first, count in [(0, 1), (4, 128), (12, 129), (1000, 1024)]:
            out = np.zeros(1024, np.uint64)
            made = make(stream, first, count, out)
            assert count <= made <= len(out)
            assert np.array_equal(out[:made], right[first : first + made])


def test_normals_have_the_bits_of_numpys_in_the_tails_too():
    for row, stream in zip(gaussian.normals(streams(), 2_000_000), streams(), strict=True):
        assert row.tobytes() == numpys(stream).standard_normal(len(row)).tobytes()
        assert (np.abs(row) > 3.66).sum() > 400


def test_a_stream_goes_on_from_wherever_it_stopped():
    going = streams()
    found = np.hstack([gaussian.normals(going, count % 19) for count in range(3000)])
    for row, stream in zip(found, streams(), strict=True):
        assert np.array_equal(row, numpys(stream).standard_normal(len(row)))


@pytest.mark.parametrize("n", [3, 8, 13, 100, 131, 1000])
@pytest.mark.parametrize(("drift", "summed"), [(0.0, False), (0.3, True)])
def test_walks_take_the_normals_of_their_own_stream_in_order(n, drift, summed):
    rows, twins = np.array([0, 0, 0, 1, 0, 2, 2, 1, 1] * 5), [*map(numpys, streams())]
    for row, found in zip(rows, gaussian.walks(streams(), rows, n, drift, summed), strict=True):
        steps = twins[row].standard_normal((8, n))
        assert np.array_equal(found.T, (steps + drift).cumsum(axis=1) if summed else steps)


@pytest.mark.parametrize(
    ("model", "trend"), [(Adf, "n"), (Adf, "c"), (Adf, "ct"), (DfGls, "c"), (DfGls, "ct")]
)
@pytest.mark.parametrize(("stop_level", "risk"), [(None, None), (0.05, None), (0.05, 0.001)])
def test_the_fused_kernel_counts_as_the_loop_does(model, trend, stop_level, risk):
    method = model(inference="simulated", lags=0, trend=trend, draws=203).resolve(61)
    fused = at_risk(method.test(61), method.risk_for(risk, 0.05))
    fused = replace(fused, lag_rule=lambda x: np.arange(100) % 11)
    loop = replace(fused, inference=MonteCarlo(**vars(fused.inference)))
    series = naive.sample(100, 61, 0.85)
    series[5] = 1.0
    data = (*method.stack(series), children(1, range(100)), stop_level)
    assert isinstance(fused.inference, FusedSimulatedTau)
    assert fused.run(*data).tobytes() == loop.run(*data).tobytes()


@pytest.mark.parametrize(
    "options",
    [{"statistic": "bias"}, {"lags": "aic"}, {"null_drift": 0.1}, {"null_model": "white_noise"}],
)
def test_any_other_simulation_takes_the_loop(options):
    method = Adf(**{"inference": "simulated", "lags": 2} | options).resolve(61)
    assert type(method.test(61).inference) is MonteCarlo
