NAME mesbench FREE
ROWS
 N objective
 E s1_balance_2
 L s1_dark_sheds_all_1
 L s0_dark_sheds_all_2
 E s1_flow_law_1
 L eq2_budget_1
 L s0_lit_by_unit_2
 L s1_lit_by_unit_1
 E s1_balance_1
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_5 eq2_budget_1 32.0
 unit_5 s0_lit_by_unit_2 -0.125
 unit_5 s1_lit_by_unit_1 -1.0
 marker 'MARKER' 'INTEND'
 s1_lit_0 s1_dark_sheds_all_1 -14.3
 s1_lit_0 s1_lit_by_unit_1 1.0
 s1_angle_5 s1_flow_law_1 250.0
 s1_angle_2 s1_flow_law_1 -512000.0
 s1_shed_5 objective 0.444
 s1_shed_5 s1_balance_2 -2.0
 s1_output_6 s1_balance_1 -1.0
 s1_shed_2 s1_dark_sheds_all_1 -2.0
 s1_shed_2 s1_balance_1 -32.0
 s1_output_2 s1_balance_2 -0.5
 marker 'MARKER' 'INTORG'
 unit_2 eq2_budget_1 32.0
 unit_2 s1_lit_by_unit_1 -1.0
 marker 'MARKER' 'INTEND'
 s0_lit_1 s0_dark_sheds_all_2 -5081.6
 s0_lit_1 s0_lit_by_unit_2 0.0625
 s0_shed_5 objective 35.55555555555556
 s0_shed_5 s0_dark_sheds_all_2 -8192.0
 s1_flow_5 s1_balance_2 -32.0
 s1_flow_5 s1_flow_law_1 1020.0
 s1_flow_5 s1_balance_1 128.0
 s1_output_1 s1_balance_1 -256.0
RHS
 rhs s1_balance_2 -159.0
 rhs s1_dark_sheds_all_1 -14.3
 rhs s0_dark_sheds_all_2 -10163.2
 rhs eq2_budget_1 32.0
 rhs s1_balance_1 -229.0
BOUNDS
 UP bound unit_5 1.0
 UP bound s1_lit_0 1.0
 LO bound s1_angle_5 -3.2
 UP bound s1_angle_5 3.2
 LO bound s1_angle_2 -0.00156
 UP bound s1_angle_2 0.00156
 UP bound s1_shed_5 79.4
 UP bound s1_output_6 664.0
 UP bound s1_shed_2 7.15
 UP bound s1_output_2 186.0
 UP bound unit_2 1.0
 UP bound s0_lit_1 2.0
 UP bound s0_shed_5 1.240625
 LO bound s1_flow_5 -62500000.0
 UP bound s1_flow_5 62500000.0
 UP bound s1_output_1 2.46
ENDATA
