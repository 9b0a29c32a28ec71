from random import Random

from mesbench.problem.ties import equally_small, preferred

SITES = (-3, 0, 2, 5, 8, 9)


def test_fewest_units_then_lowest_ids_whatever_the_solver_finds_first():
    random = Random(0)
    for _ in range(300):
        drawn = (random.sample(SITES, random.randint(0, len(SITES))) for _ in range(random.randint(1, 8)))
        check_choice_among(list(dict.fromkeys(tuple(sorted(sites)) for sites in drawn)))


def check_choice_among(optimal):
    def find(quotas):
        return next((p for p in optimal if all(q.least <= len(set(p) & set(q.sites)) <= q.most for q in quotas)), None)

    best = min(optimal, key=lambda placement: (len(placement), placement))
    assert preferred(optimal[0], SITES, find) == best
    assert sorted(equally_small(best, SITES, find)) == sorted(p for p in optimal if len(p) == len(best))
