NAME mesbench FREE
ROWS
 N objective
 L s0_eq16_flow_law_upper_1
 L s0_eq17_flow_law_lower_2
COLUMNS
 s0_flow_108 s0_eq17_flow_law_lower_2 -0.015625
 s0_angle_1 s0_eq16_flow_law_upper_1 -4000000.0
 s0_angle_1 s0_eq17_flow_law_lower_2 64000000.0
 marker 'MARKER' 'INTORG'
 unit_1 objective 0.0
 marker 'MARKER' 'INTEND'
RHS
 rhs s0_eq16_flow_law_upper_1 98168.8880715
 rhs s0_eq17_flow_law_lower_2 -1570796.32679
BOUNDS
 MI bound s0_flow_108
 UP bound s0_flow_108 6080.0
 LO bound s0_angle_1 -0.02454369260617026
 UP bound s0_angle_1 0.02454369260617026
 FX bound unit_1 1.0
ENDATA
