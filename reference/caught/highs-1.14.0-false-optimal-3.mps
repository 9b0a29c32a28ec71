NAME mesbench FREE
ROWS
 N objective
 E s2_flow_law_1
 E s2_balance_3
 E s2_flow_law_2
 E s2_balance_1
COLUMNS
 marker 'MARKER' 'INTORG'
 s1_lit_1 objective 0.0
 marker 'MARKER' 'INTEND'
 s2_flow_9 s2_balance_3 -4.0
 s2_flow_9 s2_flow_law_2 -8.0
 s2_flow_9 s2_balance_1 -32.0
 s2_angle_4 s2_flow_law_2 -1130000.0
 s2_angle_1 s2_flow_law_1 9014084.507042253
 s2_angle_1 s2_flow_law_2 36158192.09039548
 s2_flow_8 objective -21300.0
 s2_flow_8 s2_flow_law_1 -64.0
 s2_flow_8 s2_balance_1 -256.0
 s2_angle_3 s2_flow_law_1 -35211.2676056338
 s2_shed_4 s2_balance_3 16.0
 s2_output_4 s2_balance_3 1.0
 s2_shed_1 s2_balance_1 0.0625
RHS
 rhs s2_balance_3 -20.0
 rhs s2_balance_1 256.0
BOUNDS
 UP bound s1_lit_1 1.0
 FR bound s2_flow_9
 LO bound s2_angle_4 -0.785
 UP bound s2_angle_4 0.785
 LO bound s2_angle_1 -0.02454369260617026
 UP bound s2_angle_1 0.02454369260617026
 LO bound s2_flow_8 -1.34
 UP bound s2_flow_8 1.78
 LO bound s2_angle_3 -6.283185307179586
 UP bound s2_angle_3 6.283185307179586
 LO bound s2_shed_4 -1.25
 UP bound s2_shed_4 0.0
 LO bound s2_output_4 -20.0
 UP bound s2_output_4 0.0
 UP bound s2_shed_1 15600.0
ENDATA
