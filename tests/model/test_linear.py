"""A `LinearArray` gives what an array of its single expressions would."""

import numpy as np
import pytest

from hubloop.model.direct import DirectBuilder
from hubloop.model.linear import entries

NUMBERS = np.array([1.0, -2.0, 0.0, 4.0])


def assigned(terms, value):
    changed = terms * 1.0
    changed[1:3] = value
    return changed


@pytest.mark.parametrize(
    "form",
    [
        lambda x, y, one: NUMBERS - (x * NUMBERS - y / 4 + 1) * np.float64(3),
        lambda x, y, one: one - x + NUMBERS * one + one[0] - (y[0] - x),
        lambda x, y, one: (x + y)[NUMBERS > 0] + x[[3, 3]] - (1 - y)[::2],
        lambda x, y, one: np.concatenate([NUMBERS, x + 2 * y, one, x[:0]]),
        lambda x, y, one: x + np.full(1, np.concatenate([x, y, x * 2]).sum(), dtype=object),
        lambda x, y, one: np.add.reduceat(x - y, [0, 3]) + (x + 1).sum(keepdims=True) + x @ NUMBERS,
        lambda x, y, one: np.where(NUMBERS > 0, np.roll(x, 1), 7) + np.sum([x, y], axis=0) + np.cumsum(y),
        lambda x, y, one: assigned(x, (y + one)[:2]) + x,
    ],
)
def test_each_operation_agrees_with_that_on_objects(form):
    builder, point = DirectBuilder(), np.random.default_rng(0).random(10)
    arrays = [builder.variables(count) for count in (4, 4, 1)]

    def value(terms):
        positions, columns, factors, constants = entries(terms)
        return constants + np.bincount(positions, factors * point[columns], len(constants))

    assert value(form(*arrays)) == pytest.approx(value(form(*map(np.asarray, arrays))))


def test_a_product_of_variables_is_refused():
    terms = DirectBuilder().variables(2)
    with pytest.raises(TypeError):
        terms * terms
