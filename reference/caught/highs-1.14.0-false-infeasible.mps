NAME mesbench FREE
ROWS
 N objective
 E lit_by_unit_1
 E lit_by_unit_2
 L eq2_budget_1
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_1 lit_by_unit_1 -2.0
 unit_1 eq2_budget_1 1.0
 marker 'MARKER' 'INTEND'
 lit_0 objective -10.0
 lit_0 lit_by_unit_1 1.0
 slack_lit_by_unit_1 lit_by_unit_1 1.0
 lit_1 objective -10.0
 lit_1 lit_by_unit_2 1.0
 marker 'MARKER' 'INTORG'
 unit_2 lit_by_unit_1 -2.0
 unit_2 lit_by_unit_2 -2.0
 unit_2 eq2_budget_1 1.0
 marker 'MARKER' 'INTEND'
 slack_lit_by_unit_2 lit_by_unit_2 1.0
RHS
 rhs eq2_budget_1 1.0
BOUNDS
 UP bound unit_1 1.0
 UP bound lit_0 1.0
 UP bound lit_1 1.0
 UP bound unit_2 1.0
ENDATA
