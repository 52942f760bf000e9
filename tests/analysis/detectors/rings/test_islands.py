import numpy as np
import pyarrow as pa
import pytest

from analysis.sides.islands import aligned

# The largest component has six customers and two shops. The island has three shops, which are its
# larger side, and one customer.
IS_CUSTOMER = np.array([1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 1], np.bool_)
COMPONENT = np.array([0] * 8 + [8] * 4, np.uint32)
LARGER_SIDE = IS_CUSTOMER ^ (COMPONENT == 8)
NOBODY = np.zeros(12, np.bool_)


@pytest.mark.parametrize(
    ("customer", "shop", "is_sender", "expected"),
    [
        pytest.param("cust", "shop", NOBODY, IS_CUSTOMER, id="by names"),
        pytest.param("", "shop", NOBODY, IS_CUSTOMER, id="by one side's names"),
        pytest.param("", "", IS_CUSTOMER & (np.arange(12) > 0), IS_CUSTOMER, id="by direction"),
        pytest.param("n", "n", np.arange(12) % 2 == 0, LARGER_SIDE, id="by size, with no clue"),
    ],
)
def test_an_islands_sides_agree_with_the_rest(customer, shop, is_sender, expected):
    names = [f"{customer if is_one else shop}{node}" for node, is_one in enumerate(IS_CUSTOMER)]
    array = pa.array(names, pa.large_string())
    sides = aligned(LARGER_SIDE, COMPONENT, is_sender, [array[:5], array[5:]])
    assert sides.tolist() == expected.tolist()
