"""Seeded property tests: what must not change a selection."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dfscreen
from tests.support import frame_of, planted

seeds = st.integers(0, 10_000)
families = st.sampled_from(["gaussian", "binomial", "poisson"])


def select(X, y, family="auto", **options):
    return dfscreen.select(X, y, family, **{"splits": 4, "repeats": 2, "max_steps": 5, **options})


def assert_same(one, other):
    assert one.selected == other.selected
    assert one.c == pytest.approx(other.c, rel=1e-6)
    assert one.errors == pytest.approx(other.errors, rel=1e-4)
    np.testing.assert_allclose(one.drss, other.drss, rtol=1e-7)


@given(seeds, families, st.integers(1, 90), st.integers(1, 4), st.sampled_from([1, 4]))
def test_block_size_and_threads(seed, family, block_size, threads, beam):
    X, y = planted(50, 80, family, seed, strength=1.5)
    X[:, 60] = X[:, 1]
    changed = select(X, y, family, block_size=block_size, threads=threads, beam=beam)
    assert_same(select(X, y, family, threads=1, beam=beam), changed)


@given(seeds, families, st.booleans())
def test_row_order(seed, family, grouped):
    X, y = planted(60, 80, family, seed, strength=1.5)
    frame = frame_of(X, y=y, patient=[f"p{row // 2}" for row in range(60)])
    options = {"group_column" if grouped else "exclude": "patient"}
    shuffled = frame.sample(frac=1, random_state=seed)
    assert_same(select(frame, "y", family, **options), select(shuffled, "y", family, **options))


@given(seeds, families)
def test_offset_and_scale_of_each_gene(seed, family):
    X, y = planted(50, 80, family, seed, strength=1.5)
    random = np.random.default_rng(seed)
    scales = random.choice([-1, 1], 80) * 10.0 ** random.uniform(-180, 180, 80)
    assert_same(select(X, y, family), select((X + random.uniform(-1e4, 1e4, 80)) * scales, y, family))


@given(seeds, st.floats(-30, 30), st.floats(-1e5, 1e5))
def test_units_of_a_gaussian_response(seed, exponent, offset):
    X, y = planted(50, 80, seed=seed, strength=1.5)
    plain, rescaled = select(X, y), select(X, (y + offset) * 10**exponent)
    assert rescaled.selected == plain.selected
    assert rescaled.c / 100**exponent == pytest.approx(plain.c, rel=1e-6)


@given(seeds)
def test_which_class_is_positive(seed):
    X, y = planted(50, 80, "binomial", seed, strength=2)
    assert_same(select(X, y, positive=1), select(X, y, positive=0))
