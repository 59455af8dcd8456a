import numpy as np
import pytest

from core import simd
from core.kernels import kernel
from core.simd import add_product, flush_denormals, load, reciprocal, splat, store, total


@kernel
def mix(a, b, out, z):
    x, y = load(a, 0, 8), load(b, 0, 8)
    value = simd.subtract_product(add_product(2.0 * x - z, x, y), 0.5, reciprocal(y)) + splat(z, 8) * x
    value += 1.0 - y * z
    store(out, 1, value)
    return total(value)


@kernel
def halve_flushed(values):
    before = flush_denormals(True)
    values[1] = values[0] / 2
    flush_denormals(before)


def test_arithmetic_matches_numpy():
    a, b = np.random.default_rng(1).normal(size=(2, 8, 2)) @ [1, 1j]
    z, out = 0.3 - 2j, simd.allocate(2, 8)
    expected = 2 * a - z + a * b - 0.5 / b + z * a + 1 - b * z
    assert mix(simd.pack(a, 8), simd.pack(b, 8), out, z) == pytest.approx(expected.sum(), rel=1e-14)
    np.testing.assert_allclose(out[16:24] + 1j * out[24:], expected, rtol=1e-14)


@pytest.mark.skipif(not simd._X86, reason="only x86 is slow on denormals")
def test_denormals_are_flushed_inside_a_kernel_only():
    values = np.array([3e-308, 1.0])
    halve_flushed(values)
    assert values[1] == 0
    assert values[0] / 2 > 0
