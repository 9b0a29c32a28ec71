"""The hazard that a library instance was drawn from, for drawing fresh scenarios."""

from mesbench.hazard.centres import Hazard
from mesbench.library.catalogue import recipe_of
from mesbench.problem.instance import Instance
from mesbench.study.setting import paper_setting


def hazard_of(instance: Instance) -> Hazard | None:
    """None unless the instance has the content of one in the library."""
    recipe = recipe_of(instance)
    if recipe is None:
        return None
    if recipe.paper_distribution:
        return paper_setting().hazards[recipe.paper_distribution]
    return recipe.hazard(instance.grid)
