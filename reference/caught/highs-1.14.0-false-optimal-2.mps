NAME mesbench FREE
ROWS
 N objective
 L lit_by_unit_2
 L lit_by_unit_5
 L eq2_budget_1
 L lit_by_unit_6
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_15 eq2_budget_1 0.5
 unit_15 lit_by_unit_6 -0.5
 unit_7 lit_by_unit_5 -1.0
 unit_7 eq2_budget_1 0.5
 unit_6 lit_by_unit_5 -1.0
 unit_6 eq2_budget_1 0.5
 unit_16 eq2_budget_1 0.5
 unit_16 lit_by_unit_6 -0.5
 marker 'MARKER' 'INTEND'
 lit_1 objective -1.25
 lit_1 lit_by_unit_2 0.0625
 marker 'MARKER' 'INTORG'
 unit_3 lit_by_unit_2 -0.5
 unit_3 eq2_budget_1 0.5
 marker 'MARKER' 'INTEND'
 lit_5 objective -70.0
 lit_5 lit_by_unit_6 1.0
 lit_4 objective -2110.0
 lit_4 lit_by_unit_5 64.0
RHS
 rhs eq2_budget_1 1.0
BOUNDS
 UP bound unit_15 1.0
 UP bound unit_7 1.0
 UP bound unit_6 1.0
 UP bound unit_16 1.0
 UP bound lit_1 8.0
 UP bound unit_3 1.0
 UP bound lit_5 0.5
 UP bound lit_4 0.0156
ENDATA
