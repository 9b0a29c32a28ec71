NAME mesbench FREE
ROWS
 N objective
 E s0_flow_law_1
 E s0_flow_law_2
 E s0_flow_law_3
 E s0_balance_1
 E s0_balance_2
 E s0_balance_3
 L s0_dark_sheds_all_1
COLUMNS
 s0_shed_1 s0_balance_1 -0.0156
 s0_shed_1 s0_dark_sheds_all_1 -0.00391
 marker 'MARKER' 'INTORG'
 unit_3 objective 0.0
 marker 'MARKER' 'INTEND'
 s0_flow_1 s0_flow_law_1 32.0
 s0_flow_1 s0_balance_1 -32.0
 s0_flow_1 s0_balance_2 128.0
 s0_flow_2 s0_flow_law_2 0.0312
 s0_flow_2 s0_balance_2 0.125
 s0_flow_2 s0_balance_3 -0.125
 s0_flow_14 s0_flow_law_3 16.0
 s0_flow_14 s0_balance_2 -32.0
 s0_flow_14 s0_balance_3 32.0
 s0_angle_1 s0_flow_law_1 1280000.0
 s0_angle_2 s0_flow_law_1 -2500.0
 s0_angle_2 s0_flow_law_2 -50000.0
 s0_angle_2 s0_flow_law_3 1000.0
 s0_angle_3 s0_flow_law_2 12800000.0
 s0_angle_3 s0_flow_law_3 -256000.0
 s0_output_6 s0_balance_2 -0.0625
 s0_output_8 s0_balance_3 -4.0
RHS
 rhs s0_balance_1 -1600.0
 rhs s0_dark_sheds_all_1 -157.0
BOUNDS
 UP bound s0_shed_1 40300.0
 FX bound unit_3 0.0
 FR bound s0_flow_1
 FR bound s0_flow_2
 FR bound s0_flow_14
 LO bound s0_angle_1 -0.000391
 UP bound s0_angle_1 0.0
 UP bound s0_angle_2 0.2
 LO bound s0_angle_3 -0.000781
 UP bound s0_angle_3 0.000781
 UP bound s0_output_6 25600.0
 UP bound s0_output_8 572.0
ENDATA
