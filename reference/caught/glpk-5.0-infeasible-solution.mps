NAME mesbench FREE
ROWS
 N objective
 E s0_flow_law_4
 E s0_flow_law_2
 E s0_balance_5
 E s0_flow_law_3
 E s0_flow_law_1
COLUMNS
 s0_output_0 s0_balance_5 -0.25
 s0_angle_1 s0_flow_law_4 -37000.0
 s0_angle_1 s0_flow_law_1 -10400.0
 s0_angle_3 s0_flow_law_2 135.0
 s0_angle_2 s0_flow_law_2 -1080.0
 s0_angle_2 s0_flow_law_3 1100.0
 s0_angle_2 s0_flow_law_1 41500.0
 s0_flow_5 s0_balance_5 0.5
 s0_flow_5 s0_flow_law_3 0.5
 s0_angle_4 s0_flow_law_4 9260.0
RHS
 rhs s0_flow_law_4 62.0
 rhs s0_balance_5 -95.0
 rhs s0_flow_law_3 -5.48
 rhs s0_flow_law_1 -145.0
BOUNDS
 LO bound s0_output_0 352.0
 UP bound s0_output_0 356.0
 LO bound s0_angle_1 -0.02
 UP bound s0_angle_1 0.02
 UP bound s0_angle_3 0.04
 LO bound s0_angle_2 -0.005
 UP bound s0_angle_2 0.005
 LO bound s0_flow_5 -14.0
 UP bound s0_flow_5 -12.0
 UP bound s0_angle_4 0.08
ENDATA
