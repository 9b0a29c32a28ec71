"""A solver's program with a fault of choice. Usage: fake_solver.py FAULT MODEL SOLUTION"""

import os
import sys
import threading

fault, model, solution = sys.argv[1:]
print("Fake solver, version 4.2: a log on standard output", flush=True)
with open(model) as file:
    is_trial = " dark_2" in file.read()  # a row of the model that tries the set-up
if fault == "crash" and not is_trial:
    os.abort()
if fault == "hang" and not is_trial:
    threading.Event().wait()
if fault == "refuses" or (fault == "mute" and not is_trial):
    sys.exit("no licence" if fault == "refuses" else 0)
if fault == "infeasible":
    with open(solution, "w") as file:
        print("=infeas=", file=file)
    sys.exit()

import highspy  # noqa: E402 (slow, and the faults above need no solve)

highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("mip_rel_gap", 0)
highs.readModel(model)
names = list(highs.getLp().col_names_)
if fault == "no-units":
    for column, name in enumerate(names):
        if name.startswith("unit_"):
            highs.changeColBounds(column, 0, 0)
highs.run()
with open(solution, "w") as file:
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        print("=infeas=", file=file)
    else:
        print("=obj=", highs.getInfo().objective_function_value, file=file)
        for name, value in zip(names, highs.getSolution().col_value if fault != "no-values" else [], strict=False):
            print(name, value + 0.5 * (fault == "shifted"), file=file)
