NAME mesbench FREE
ROWS
 N objective
 L s0_dark_sheds_all_3
 E s0_lit_by_unit_1
 E s1_flow_law_4_sum
 G s0_dark_sheds_all_1
 E s1_flow_law_5
 L s0_lit_by_unit_2
 L eq2_budget_1
COLUMNS
 s0_output_2 objective 0.5
 s0_output_2 s0_dark_sheds_all_3 -1.0
 marker 'MARKER' 'INTORG'
 unit_2 s0_lit_by_unit_2 -1.0
 unit_2 eq2_budget_1 1.0
 marker 'MARKER' 'INTEND'
 slack_s1_flow_law_4_sum s1_flow_law_4_sum 1.0
 s0_lit_0 s0_lit_by_unit_1 -1.0
 s0_lit_0 s0_dark_sheds_all_1 -17.3
 s1_angle_1 s1_flow_law_4_sum -352112.676056338
 s1_angle_1 s1_flow_law_5 -352112.676056338
 s0_shed_0 objective -0.5
 s0_shed_0 s0_dark_sheds_all_1 -1.0
 marker 'MARKER' 'INTORG'
 unit_0 s0_lit_by_unit_1 -1.0
 unit_0 eq2_budget_1 1.0
 marker 'MARKER' 'INTEND'
 s0_lit_1 s0_dark_sheds_all_3 851.0
 s0_lit_1 s0_lit_by_unit_2 -1.0
RHS
 rhs s0_dark_sheds_all_3 209.0
 rhs s1_flow_law_4_sum 552496.824602
 rhs s0_dark_sheds_all_1 17.3
 rhs s1_flow_law_5 552495.824602
 rhs eq2_budget_1 1.0
BOUNDS
 LO bound s0_output_2 -530.0
 UP bound s0_output_2 -209.0
 UP bound unit_2 1.0
 LO bound s0_lit_0 -1.0
 UP bound s0_lit_0 0.0
 LO bound s1_angle_1 -1.5707963267948966
 UP bound s1_angle_1 1.5707963267948966
 LO bound s0_shed_0 -17.3
 UP bound s0_shed_0 0.0
 UP bound unit_0 1.0
 LO bound s0_lit_1 -1.0
 UP bound s0_lit_1 0.0
ENDATA
