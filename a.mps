NAME demo
ROWS
 N cost
 E cap
COLUMNS
 x cost 1 cap 2
 y cap 3
RHS
 rhs cap 4
RANGES
 r cap -3
BOUNDS
 UP set x 5
ENDATA
