"""The prices of items against their definitions, on a random table with one depth in each band."""

import numpy as np
import pytest

from meanopt._mean.beam.item_prices import item_prices

DEPTHS, ITEMS, REFERENCES = 5, 6, 4
REDUCED_COSTS = np.random.default_rng(0).random((DEPTHS, ITEMS, REFERENCES))
BAND_SIZES = np.ones(DEPTHS, int)


def means_over_later_depths(table):
    """The last depth has none after it, and stands for itself."""
    return np.array([table[min(depth + 1, DEPTHS - 1) :].mean(axis=(0, 2)) for depth in range(DEPTHS)])


def test_the_plain_price_is_the_mean_over_later_depths():
    expected = means_over_later_depths(REDUCED_COSTS - REDUCED_COSTS.mean(axis=1, keepdims=True))
    assert item_prices(REDUCED_COSTS, BAND_SIZES, 0) == pytest.approx(expected, abs=1e-5)
    assert item_prices(REDUCED_COSTS, BAND_SIZES, 0.01) == pytest.approx(expected, abs=0.005)


def test_the_weighted_price_is_the_balanced_soft_minimum_over_later_depths():
    beta = 2.0
    residuals = REDUCED_COSTS - REDUCED_COSTS.mean(axis=(0, 2))[:, None]
    temperature = (residuals - residuals.mean(axis=1, keepdims=True)).std() / beta
    weights = np.exp(-REDUCED_COSTS / temperature)
    item_scales = np.ones((ITEMS, 1))
    for _ in range(100):
        reference_scales = 1 / (weights * item_scales).sum(axis=1, keepdims=True)
        item_scales = 1 / (weights * reference_scales).sum(axis=(0, 2))[:, None]
    expected = -temperature * np.log(means_over_later_depths(weights * reference_scales))
    expected -= expected.mean(axis=1, keepdims=True)
    assert item_prices(REDUCED_COSTS, BAND_SIZES, beta) == pytest.approx(expected, abs=0.005)
