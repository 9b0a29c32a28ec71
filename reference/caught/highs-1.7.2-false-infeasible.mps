NAME mesbench FREE
ROWS
 N objective
 L s0_eq16_flow_law_upper_1
 L s0_eq17_flow_law_lower_1
 L s0_eq20_shed_limits_1
 L s0_eq21_generator_capacity_1
 L s0_eq21_generator_capacity_2
 L s0_eq21_generator_capacity_3
 E s0_eq22_power_balance_1
 E s0_eq22_power_balance_2
COLUMNS
 s0_shed_1 objective 1.0
 s0_shed_1 s0_eq20_shed_limits_1 -1.0
 s0_shed_1 s0_eq22_power_balance_1 -1.0
 marker 'MARKER' 'INTORG'
 unit_1 objective 0.0
 marker 'MARKER' 'INTEND'
 s0_flow_1 s0_eq16_flow_law_upper_1 1.0
 s0_flow_1 s0_eq17_flow_law_lower_1 -1.0
 s0_flow_1 s0_eq22_power_balance_1 -1.0
 s0_flow_1 s0_eq22_power_balance_2 1.0
 s0_angle_1 s0_eq16_flow_law_upper_1 500.0
 s0_angle_1 s0_eq17_flow_law_lower_1 -500.0
 s0_angle_2 s0_eq16_flow_law_upper_1 -500.0
 s0_angle_2 s0_eq17_flow_law_lower_1 500.0
 s0_output_1 s0_eq21_generator_capacity_1 1.0
 s0_output_1 s0_eq22_power_balance_2 -1.0
 s0_output_2 s0_eq21_generator_capacity_2 1.0
 s0_output_2 s0_eq22_power_balance_1 -1.0
 s0_output_3 s0_eq21_generator_capacity_3 1.0
 s0_output_3 s0_eq22_power_balance_2 -1.0
RHS
 rhs s0_eq21_generator_capacity_1 60.0
 rhs s0_eq21_generator_capacity_2 80.0
 rhs s0_eq21_generator_capacity_3 100.0
 rhs s0_eq22_power_balance_1 -80.0
 rhs s0_eq22_power_balance_2 -70.0
BOUNDS
 MI bound s0_shed_1
 UP bound s0_shed_1 80.0
 UP bound unit_1 1.0
 FR bound s0_flow_1
 LO bound s0_angle_1 -0.05
 UP bound s0_angle_1 0.05
 LO bound s0_angle_2 -0.05
 UP bound s0_angle_2 0.05
ENDATA
