NAME mesbench FREE
ROWS
 N objective
 L eq2_budget_1
 L lit_by_unit_1
 L lit_by_unit_2
COLUMNS
 lit_1 objective -20.0
 lit_1 lit_by_unit_2 1.0
 marker 'MARKER' 'INTORG'
 unit_2 eq2_budget_1 1.0
 unit_2 lit_by_unit_1 -1.0
 marker 'MARKER' 'INTEND'
 lit_0 objective -90.0
 lit_0 lit_by_unit_1 1.0
 marker 'MARKER' 'INTORG'
 unit_3 eq2_budget_1 1.0
 unit_3 lit_by_unit_2 -1.0
 marker 'MARKER' 'INTEND'
RHS
 rhs eq2_budget_1 1.0
BOUNDS
 UP bound lit_1 1.0
 UP bound unit_2 1.0
 UP bound lit_0 1.0
 UP bound unit_3 1.0
ENDATA
