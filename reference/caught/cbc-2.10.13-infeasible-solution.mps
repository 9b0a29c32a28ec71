NAME mesbench FREE
ROWS
 N objective
 L s1_dark_sheds_all_1
 L s0_lit_by_unit_1
 G eq2_budget_1
 G s1_lit_by_unit_1
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_0 s0_lit_by_unit_1 -1020.0
 unit_0 eq2_budget_1 -1.0
 marker 'MARKER' 'INTEND'
 s1_shed_60 objective 0.5
 s1_shed_60 s1_dark_sheds_all_1 -1.0
 s1_lit_0 s1_dark_sheds_all_1 92200.0
 s1_lit_0 s1_lit_by_unit_1 1.0
 marker 'MARKER' 'INTORG'
 unit_60 s0_lit_by_unit_1 1020.0
 unit_60 eq2_budget_1 1.0
 unit_60 s1_lit_by_unit_1 -1020.0
 marker 'MARKER' 'INTEND'
RHS
 rhs s1_dark_sheds_all_1 -90.0
 rhs s0_lit_by_unit_1 -1.0
 rhs eq2_budget_1 -1.0
BOUNDS
 UP bound unit_0 1.0
 FX bound s1_shed_60 0.0
 LO bound s1_lit_0 -1.0
 UP bound s1_lit_0 0.0
 LO bound unit_60 -1.0
 UP bound unit_60 0.0
ENDATA
