NAME mesbench FREE
ROWS
 N objective
 E s2_flow_law_1
 L s2_flow_law_1_sum
 E s2_balance_2
 E s2_flow_law_2
 E s2_flow_law_6
 E s2_flow_law_9
 E s2_flow_law_3
 E s2_flow_law_8
COLUMNS
 s2_angle_0 s2_flow_law_1 -333333.3333333334
 s2_angle_0 s2_flow_law_1_sum -333333.3333333334
 s2_angle_0 s2_flow_law_6 1538461.5384615385
 s2_flow_11 objective 0.0
 s2_angle_3 s2_flow_law_1_sum 33333.333333333336
 s2_angle_3 s2_flow_law_2 33333.333333333336
 s2_angle_3 s2_flow_law_3 -357142.85714285716
 marker 'MARKER' 'INTORG'
 unit_0 objective 0.0
 marker 'MARKER' 'INTEND'
 s2_angle_1 s2_flow_law_1 333333.3333333334
 s2_angle_6 s2_flow_law_6 -1538461.5384615385
 s2_flow_9 s2_balance_2 1.0
 s2_flow_9 s2_flow_law_9 1.0
 s2_flow_12 objective 0.0
 s2_angle_5 s2_flow_law_9 1666.6666666666667
 s2_flow_3 s2_flow_law_3 1.0
 s2_flow_4 objective 0.0
 s2_angle_4 s2_flow_law_3 357142.85714285716
 s2_angle_4 s2_flow_law_8 111111.11111111111
 s2_flow_8 s2_balance_2 1.0
 s2_flow_8 s2_flow_law_8 1.0
 s2_flow_7 objective 0.0
 s2_flow_6 s2_flow_law_6 1.0
RHS
 rhs s2_flow_law_1_sum -471237.898037
 rhs s2_flow_law_2 52359.8775597
 rhs s2_flow_law_9 2617.99387798
 rhs s2_flow_law_8 174532.925199
BOUNDS
 LO bound s2_angle_0 -1.5707963267948966
 UP bound s2_angle_0 1.5707963267948966
 FR bound s2_flow_11
 LO bound s2_angle_3 -1.5707963267948966
 UP bound s2_angle_3 1.5707963267948966
 UP bound unit_0 1.0
 LO bound s2_angle_1 -1.5707963267948966
 UP bound s2_angle_1 1.5707963267948966
 LO bound s2_angle_6 -1.5707963267948966
 UP bound s2_angle_6 1.5707963267948966
 FR bound s2_flow_9
 FR bound s2_flow_12
 LO bound s2_angle_5 -1.5707963267948966
 UP bound s2_angle_5 1.5707963267948966
 FR bound s2_flow_3
 FR bound s2_flow_4
 LO bound s2_angle_4 -1.5707963267948966
 UP bound s2_angle_4 1.5707963267948966
 FR bound s2_flow_8
 FR bound s2_flow_7
 FR bound s2_flow_6
ENDATA
