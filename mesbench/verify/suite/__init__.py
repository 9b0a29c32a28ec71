"""What is tried. `families.py` lists the checks, and `verify/cases/` holds those derived by hand."""
