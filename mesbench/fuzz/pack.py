"""A regression pack for any solver: MPS files, their optima, a runner, and their licence."""

from collections.abc import Callable
from pathlib import Path

import mesbench
from mesbench.files.documents import DATA, read_json
from mesbench.files.ownership import own_file, require_own
from mesbench.files.text import write_text
from mesbench.formulations.export import model_of, write_model
from mesbench.fuzz.replays import Caught, caught_models, library_models
from mesbench.library import catalogue
from mesbench.solvers.backend import in_words

_RUNNER = Path(__file__).parent / "runner"
_README = """\
# The mesbench pack, version {version}

Each MPS file is a feasible MILP in free format, to be minimized. `mesbench.solu` has the optima, in MIPLIB's format.
The licences are in `LICENSE.md`.

```sh
sh run.sh highs 1.15.1 build/bin/highs
```

`run.sh` needs only a POSIX shell and awk. It knows `highs`, `scip`, `cbc` and `glpk`, and its first lines say how
to run another solver. It sets the gap to 0, adds the options in `options.txt`, and allows an error of
1e-5 × (1 + |optimum|). It does not check the solver's point.

It exits with 1 if a model is wrong that `known-failures.txt` does not list for that release, or if no more models are
right than stop at the time limit. For a development build, name the last release. To accept a failure, add its line.

The files that begin with `caught-` are those on which some solver has been wrong:

| File | Solver | Fault | Options that it needs |
| --- | --- | --- | --- |
{caught}

The others are instances of the mesbench library, in the formulation that ends the name. Their optima are certified.
"""


def write_pack(folder: Path, progress: Callable[[int, int], None]) -> list[Path]:
    caught = caught_models()
    models = library_models()
    optima = {model.pack_name: model.optimum for model in caught} | {model.pack_name: model.optimum for model in models}
    rows = "\n".join(
        f"| {each.pack_name}.mps | {each.release} | {each.kind} | {each.options_text} |" for each in caught
    )
    texts = {
        "README.md": _README.format(version=mesbench.__version__, caught=rows),
        "LICENSE.md": _licences(sorted({catalogue.recipes()[model.instance].grid for model in models})),
        "mesbench.solu": "".join(f"=opt=  {name}  {optimum!r}\n" for name, optimum in optima.items()),
        "options.txt": "".join(_options_line(each) for each in caught if each.options),
        **{name: (_RUNNER / name).read_text("ascii") for name in ("run.sh", "known-failures.txt")},
    }
    paths = [*(folder / f"{name}.mps" for name in optima), *(folder / name for name in texts)]
    require_own(paths)
    for each in caught:
        with own_file(folder / f"{each.pack_name}.mps") as draft:
            write_text(draft, each.path.read_text("ascii"))
    for done, model in enumerate(models):
        progress(done, len(models))
        with own_file(folder / f"{model.pack_name}.mps") as draft:
            write_model(model_of(catalogue.load(model.instance), model.formulation), draft)
    for name, text in texts.items():
        with own_file(folder / name) as draft:
            write_text(draft, text)
    return paths


def _options_line(model: Caught) -> str:
    return f"{model.solver} {model.pack_name} {in_words(model.options).replace(',', '')}\n"


def _licences(grids: list[str]) -> str:
    parts = [
        "# Licences",
        "## The files that begin with `caught-`",
        (DATA / "LICENSE").read_text("utf-8").strip(),
        "## The other models",
        "They are made from cases of PGLib-OPF (<https://github.com/power-grid-lib/pglib-opf>), and are licensed "
        "under CC BY 4.0 (<https://creativecommons.org/licenses/by/4.0/>). We converted the cases to a DC model, and "
        "added outages, prices and scaled ratings, which say nothing about any real grid. Each case's notice follows.",
    ]
    for grid in grids:
        parts += [f"### {grid}", "\n".join(f"    {line}" for line in read_json(catalogue.grid_path(grid))["notice"])]
    return "\n\n".join(parts) + "\n"
