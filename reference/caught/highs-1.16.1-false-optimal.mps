NAME mesbench FREE
ROWS
 N objective
 G s0_dark_sheds_all_3
 E s0_balance_2
 L eq2_budget_1
 L s0_dark_sheds_all_1
 G s0_lit_by_unit_1
 G s0_lit_by_unit_2
 L s0_dark_sheds_all_2
COLUMNS
 s0_lit_1 s0_dark_sheds_all_3 -10.0
 s0_lit_1 s0_lit_by_unit_2 1.0
 s0_lit_0 s0_dark_sheds_all_1 90.0
 s0_lit_0 s0_lit_by_unit_1 1.0
 s0_lit_0 s0_dark_sheds_all_2 14.0
 marker 'MARKER' 'INTORG'
 unit_4 eq2_budget_1 1.0
 unit_4 s0_lit_by_unit_2 1.0
 unit_3 eq2_budget_1 1.0
 unit_3 s0_lit_by_unit_1 1.0
 marker 'MARKER' 'INTEND'
 s0_flow_2 objective 1.0
 s0_flow_2 s0_balance_2 -1.0
 s0_flow_2 s0_dark_sheds_all_1 -1.0
 s0_shed_3 objective 1.0
 s0_shed_3 s0_balance_2 -1.0
 s0_shed_3 s0_dark_sheds_all_2 -1.0
 s0_shed_4 objective 1.0
 s0_shed_4 s0_dark_sheds_all_3 1.0
 s0_output_5 s0_balance_2 -1.0
RHS
 rhs s0_dark_sheds_all_3 10.0
 rhs s0_balance_2 -14.0
 rhs eq2_budget_1 1.0
 rhs s0_dark_sheds_all_2 -14.0
BOUNDS
 LO bound s0_lit_1 -1.0
 UP bound s0_lit_1 0.0
 LO bound s0_lit_0 -1.0
 UP bound s0_lit_0 0.0
 UP bound unit_4 1.0
 UP bound unit_3 1.0
 LO bound s0_flow_2 -90.0
 UP bound s0_flow_2 0.0
 UP bound s0_shed_3 14.0
 UP bound s0_shed_4 10.0
 UP bound s0_output_5 11.6
ENDATA
