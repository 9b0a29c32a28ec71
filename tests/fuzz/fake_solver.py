"""A solver's program with a fault of choice. Usage: fake_solver.py FAULT MODEL SOLUTION"""

import os
import sys
import threading

import highspy

fault, model, solution = sys.argv[1:]
print("Fake solver, version 4.2: a log on standard output", flush=True)
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("mip_rel_gap", 0)
highs.readModel(model)
names = list(highs.getLp().col_names_)
is_trial = names == ["unit_1", "unit_2", "s0_shed_1", "s0_shed_2"]
if fault == "crash" and not is_trial:
    os.abort()
if fault == "hang" and not is_trial:
    threading.Event().wait()
if fault == "refuses" or (fault == "mute" and not is_trial):
    sys.exit("no licence" if fault == "refuses" else 0)
if fault == "no-units":
    for column, name in enumerate(names):
        if name.startswith("unit_"):
            highs.changeColBounds(column, 0, 0)
highs.run()
with open(solution, "w") as file:
    if fault == "infeasible" or highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        print("=infeas=", file=file)
    else:
        print("=obj=", highs.getInfo().objective_function_value, file=file)
        for name, value in zip(names, highs.getSolution().col_value if fault != "no-values" else [], strict=False):
            print(name, value + 0.5 * (fault == "shifted"), file=file)
