NAME mesbench FREE
ROWS
 N objective
 E s0_balance_1
 E s0_balance_2
COLUMNS
 s0_flow_4 s0_balance_1 -1.0
 s0_flow_4 s0_balance_2 -1.0
 s0_shed_1 objective -1.0
 s0_shed_1 s0_balance_1 -1.0
 s0_shed_3 objective 1000.0
 s0_shed_3 s0_balance_2 -1.0
 s0_output_2 s0_balance_2 -1.0
RHS
 rhs s0_balance_1 600.0
 rhs s0_balance_2 -2000.0
BOUNDS
 FR bound s0_flow_4
 LO bound s0_shed_1 -600.0
 UP bound s0_shed_1 0.0
 UP bound s0_shed_3 2000.0
 UP bound s0_output_2 400.0
ENDATA
