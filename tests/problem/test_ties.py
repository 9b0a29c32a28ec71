from hypothesis import given, settings
from hypothesis import strategies as st

from mesbench.problem.ties import equally_small, preferred

SITES = (-3, 0, 2, 5, 8, 9)


@settings(max_examples=300)
@given(st.lists(st.sets(st.sampled_from(SITES)).map(sorted).map(tuple), min_size=1, max_size=8, unique=True))
def test_fewest_units_then_lowest_ids_whatever_the_solver_finds_first(optimal):
    def find(quotas):
        return next((p for p in optimal if all(q.least <= len(set(p) & set(q.sites)) <= q.most for q in quotas)), None)

    best = min(optimal, key=lambda placement: (len(placement), placement))
    assert preferred(optimal[0], SITES, find) == best
    assert sorted(equally_small(best, SITES, find)) == sorted(p for p in optimal if len(p) == len(best))
