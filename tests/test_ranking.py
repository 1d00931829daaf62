import numpy as np
import pytest

from hubloop.ranking import closeness, rank


def test_scores_by_hand():
    # Scaled to their ranges the rows are (0, 1), (1/2, 1/2) and (1, 0), at 1, √10 / 2 and 3 from the best of both.
    criteria = [[10, 8], [20, 6], [30, 4]]
    assert closeness(criteria, [3, 1]) == pytest.approx([3 / 4, 1 / 2, 1 / 4])
    assert rank(criteria, [1, 3]).tolist() == [2, 1, 0]


def test_a_single_criterion_that_differs_decides_alone():
    assert closeness([[1, 5], [2, 5], [5, 5]], [1, 9]) == pytest.approx([1, 0.75, 0])


@pytest.mark.filterwarnings("ignore")
def test_scores_are_those_of_pymcdm():
    from pymcdm.methods import TOPSIS

    random = np.random.default_rng(0)
    criteria, weights = random.uniform(-5, 50, (12, 3)), random.dirichlet(np.ones(3))
    assert closeness(criteria, weights) == pytest.approx(TOPSIS()(criteria, weights, -np.ones(3), validation=False))
