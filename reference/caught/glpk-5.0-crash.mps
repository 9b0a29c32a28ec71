NAME mesbench FREE
ROWS
 N objective
 L eq2_budget_1
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_2 eq2_budget_1 2.0
 unit_3 eq2_budget_1 2.0
 marker 'MARKER' 'INTEND'
RHS
 rhs eq2_budget_1 1.0
BOUNDS
 UP bound unit_2 1.0
 UP bound unit_3 1.0
ENDATA
