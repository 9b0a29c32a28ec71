NAME demo
ROWS
 N cost
 L cap
COLUMNS
 x cost 1 cap 2
 y cap 3
RHS
 rhs cap 4
BOUNDS
 SC set x 5
ENDATA
