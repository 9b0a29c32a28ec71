NAME mesbench FREE
ROWS
 N objective
 E s0_balance_1
 E tail_0
 E s0_balance_2
COLUMNS
 slack_tail_0 tail_0 1.0
 marker 'MARKER' 'INTORG'
 s0_flow_7 s0_balance_1 -0.0312
 s0_flow_7 s0_balance_2 16.0
 marker 'MARKER' 'INTEND'
 value_at_risk objective -8.0
 value_at_risk tail_0 -0.5
 s0_shed_35 objective -30.0
 s0_shed_35 tail_0 0.625
 s0_shed_35 s0_balance_2 -64.0
 excess_0 objective 0.015625
 excess_0 tail_0 0.0009765625
 s0_shed_m7 objective 0.562
 s0_shed_m7 s0_balance_1 0.00781
 s0_shed_m7 tail_0 -0.0117
 s0_flow_21 s0_balance_1 -2.0
 s0_flow_21 s0_balance_2 1020.0
RHS
 rhs s0_balance_1 0.625
 rhs s0_balance_2 58400.0
BOUNDS
 MI bound slack_tail_0
 UP bound slack_tail_0 0.0
 LO bound s0_flow_7 -300.0
 UP bound s0_flow_7 300.0
 MI bound value_at_risk
 UP bound value_at_risk 0.0
 LO bound s0_shed_35 -1000.0
 UP bound s0_shed_35 0.0
 UP bound s0_shed_m7 80.0
 LO bound s0_flow_21 -1.72
 UP bound s0_flow_21 1.72
ENDATA
