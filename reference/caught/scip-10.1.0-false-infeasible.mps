NAME mesbench FREE
ROWS
 N objective
 E s1_balance_2
 E s1_flow_law_1
COLUMNS
 s1_flow_2 s1_balance_2 -1.0
 s1_flow_2 s1_flow_law_1 64.0
 s1_shed_53 objective 28.2
 s1_shed_53 s1_balance_2 -0.5
 s1_angle_22 s1_flow_law_1 -213000.0
 s1_angle_53 s1_flow_law_1 54600000.0
RHS
 rhs s1_balance_2 -0.216
BOUNDS
 LO bound s1_flow_2 -13.8
 UP bound s1_flow_2 13.8
 UP bound s1_shed_53 0.432
 LO bound s1_angle_22 -0.04
 UP bound s1_angle_22 0.04
 UP bound s1_angle_53 0.000156
ENDATA
