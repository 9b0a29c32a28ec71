NAME mesbench FREE
ROWS
 N objective
 E eq3_can_start_1
 L s0_eq14_branch_energized_4
 L s0_eq17_flow_law_lower_2
 E s0_eq22_power_balance_2
 L s0_eq20_shed_limits_2
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_1 eq3_can_start_1 4.0
 marker 'MARKER' 'INTEND'
 s0_r_branch_2 s0_eq14_branch_energized_4 -0.00390625
 s0_r_branch_2 s0_eq17_flow_law_lower_2 196.34954084936206
 s0_shed_2 objective 0.25
 s0_shed_2 s0_eq22_power_balance_2 -4.0
 s0_shed_2 s0_eq20_shed_limits_2 -2.0
 s0_flow_2 s0_eq17_flow_law_lower_2 -128.0
 s0_flow_2 s0_eq22_power_balance_2 2048.0
RHS
 rhs eq3_can_start_1 4.0
 rhs s0_eq14_branch_energized_4 -0.0625
 rhs s0_eq17_flow_law_lower_2 3141.59265358
BOUNDS
 UP bound unit_1 1.0
 UP bound s0_r_branch_2 16.0
 LO bound s0_shed_2 -4000000.0
 UP bound s0_shed_2 200.0
 LO bound s0_flow_2 -7812.5
 UP bound s0_flow_2 7812.5
ENDATA
