import pytest
from random_cases import outcome


@pytest.mark.parametrize("seed", range(12))
def test_a_random_case_solves_with_its_balance_closed_or_says_why_not(seed):
    assert outcome(seed)
