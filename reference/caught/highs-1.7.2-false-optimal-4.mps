NAME mesbench FREE
ROWS
 N objective
 L s0_dark_sheds_all_3
 E s2_flow_law_1
 E s2_balance_3
 E s2_flow_law_2
 E s2_balance_2
 G s1_dark_sheds_all_2
 E s2_flow_law_3
 E s2_balance_1
COLUMNS
 s2_output_3 s2_balance_2 0.0625
 s1_shed_3 s1_dark_sheds_all_2 -0.0312
 s2_angle_4 s2_flow_law_1 -224719.10112359552
 s2_angle_4 s2_flow_law_2 800000.0
 s2_angle_1 s2_flow_law_1 7191011.235955057
 s2_angle_1 s2_flow_law_3 18028169.014084507
 s2_flow_0 s2_flow_law_1 -32.0
 s2_flow_0 s2_balance_3 -16.0
 s2_flow_0 s2_balance_1 -128.0
 s2_flow_8 s2_balance_2 -128.0
 s2_flow_8 s2_flow_law_3 -128.0
 s2_flow_8 s2_balance_1 -256.0
 s2_shed_3 objective 42700.0
 s2_shed_3 s2_balance_2 -256.0
 marker 'MARKER' 'INTORG'
 unit_3 objective 0.0
 marker 'MARKER' 'INTEND'
 s2_angle_3 s2_flow_law_2 -100000.0
 s2_angle_3 s2_flow_law_3 -70422.5352112676
 s2_shed_4 s2_balance_3 16.0
 s0_shed_4 s0_dark_sheds_all_3 0.0156
 s2_flow_3 s2_balance_3 -4.0
 s2_flow_3 s2_flow_law_2 8.0
 s2_flow_3 s2_balance_2 16.0
 s2_shed_1 s2_balance_1 0.0625
RHS
 rhs s0_dark_sheds_all_3 -45.6
 rhs s2_balance_3 -40.0
 rhs s2_balance_2 -400.0
 rhs s1_dark_sheds_all_2 228.0
 rhs s2_balance_1 16.0
BOUNDS
 LO bound s2_output_3 -2750.0
 UP bound s2_output_3 0.0
 LO bound s1_shed_3 -12800.0
 UP bound s1_shed_3 0.0
 LO bound s2_angle_4 -0.7853981633974483
 UP bound s2_angle_4 0.7853981633974483
 LO bound s2_angle_1 -0.02454369260617026
 UP bound s2_angle_1 0.02454369260617026
 FR bound s2_flow_0
 FR bound s2_flow_8
 UP bound s2_shed_3 1.56
 UP bound unit_3 1.0
 LO bound s2_angle_3 -6.283185307179586
 UP bound s2_angle_3 6.283185307179586
 LO bound s2_shed_4 -2.5
 UP bound s2_shed_4 0.0
 LO bound s0_shed_4 -5120.0
 UP bound s0_shed_4 0.0
 FR bound s2_flow_3
 UP bound s2_shed_1 256.0
ENDATA
