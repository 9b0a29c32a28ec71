NAME mesbench FREE
ROWS
 N objective
 L s0_balance_3_sum
 L s0_dark_sheds_all_1
 E s0_flow_law_1
 L eq2_budget_1
 L s0_lit_by_unit_2
 L s0_lit_by_unit_1
 L s0_dark_sheds_all_3
 E s0_balance_3
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_1 eq2_budget_1 1.0
 unit_1 s0_lit_by_unit_2 -1.0
 unit_4 eq2_budget_1 1.0
 unit_4 s0_lit_by_unit_2 -1.0
 marker 'MARKER' 'INTEND'
 s0_angle_4 s0_flow_law_1 -1841620.626151013
 s0_shed_4 objective 1000.0
 s0_shed_4 s0_balance_3_sum -1.0
 s0_shed_4 s0_dark_sheds_all_3 -1.0
 s0_shed_4 s0_balance_3 -1.0
 s0_shed_0 objective 100.0
 s0_shed_0 s0_dark_sheds_all_1 -1.0
 s0_output_4 s0_balance_3_sum -1.0
 s0_output_4 s0_balance_3 -1.0
 marker 'MARKER' 'INTORG'
 s0_lit_1 s0_lit_by_unit_2 1.0
 s0_lit_1 s0_dark_sheds_all_3 -2.0
 marker 'MARKER' 'INTEND'
 s0_flow_10 s0_balance_3_sum 1.0
 s0_flow_10 s0_flow_law_1 1.0
 s0_flow_10 s0_balance_3 1.0
 marker 'MARKER' 'INTORG'
 s0_lit_0 s0_balance_3_sum 1.0
 s0_lit_0 s0_dark_sheds_all_1 -1.83
 s0_lit_0 s0_lit_by_unit_1 1.0
 marker 'MARKER' 'INTEND'
 s0_angle_1 s0_flow_law_1 1841620.626151013
 marker 'MARKER' 'INTORG'
 unit_0 s0_balance_3_sum -1.0
 unit_0 eq2_budget_1 1.0
 unit_0 s0_lit_by_unit_1 -1.0
 marker 'MARKER' 'INTEND'
RHS
 rhs s0_balance_3_sum -1.0
 rhs s0_dark_sheds_all_1 -1.83
 rhs eq2_budget_1 2.0
 rhs s0_dark_sheds_all_3 -2.0
 rhs s0_balance_3 -2.0
BOUNDS
 UP bound unit_1 1.0
 UP bound unit_4 1.0
 LO bound s0_angle_4 -1.5707963267948966
 UP bound s0_angle_4 1.5707963267948966
 UP bound s0_shed_4 2.0
 UP bound s0_shed_0 1.83
 UP bound s0_output_4 740.0
 UP bound s0_lit_1 1.0
 FR bound s0_flow_10
 UP bound s0_lit_0 1.0
 LO bound s0_angle_1 -1.5707963267948966
 UP bound s0_angle_1 1.5707963267948966
 UP bound unit_0 1.0
ENDATA
