"""The hazard that a library instance was drawn from, for drawing fresh scenarios."""

from mesbench.hazard.centres import Hazard
from mesbench.library.catalogue import recorded
from mesbench.problem.instance import Instance
from mesbench.study.setting import paper_setting


def hazard_of(instance: Instance) -> Hazard | None:
    """None unless the instance has the content of one in the library."""
    entry = recorded(instance)
    if entry is None:
        return None
    recipe = entry[0]
    if recipe.paper_distribution:
        return paper_setting().hazards[recipe.paper_distribution]
    return recipe.hazard(instance.grid)
