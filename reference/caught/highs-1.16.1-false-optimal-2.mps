NAME mesbench FREE
ROWS
 N objective
 E s3_balance_1
 E s3_balance_3
 E s3_flow_law_1
 E s3_flow_law_4
 E s3_flow_law_3
COLUMNS
 s3_angle_38 s3_flow_law_1 -1302.0833333333333
 s3_angle_38 s3_flow_law_3 -6443.298969072165
 s3_shed_186 s3_balance_1 -4.0
 marker 'MARKER' 'INTORG'
 unit_1 objective 0.0
 marker 'MARKER' 'INTEND'
 s3_flow_4 s3_balance_3 -0.00781
 s3_flow_4 s3_flow_law_3 0.00781
 s3_angle_186 s3_flow_law_1 166666.66666666666
 s3_angle_186 s3_flow_law_4 16000000.0
 s3_flow_2 s3_balance_1 -0.25
 s3_flow_2 s3_flow_law_1 0.25
 s3_angle_1 s3_flow_law_4 -500000.0
 s3_angle_1 s3_flow_law_3 25773.19587628866
 s3_shed_1 objective 9.52
 s3_shed_1 s3_balance_3 -0.25
 s3_output_2 s3_balance_3 -16.0
 s3_flow_8 s3_balance_1 -0.25
 s3_flow_8 s3_balance_3 0.25
 s3_flow_8 s3_flow_law_4 0.25
RHS
 rhs s3_balance_1 -51.0
 rhs s3_balance_3 -6990.0
BOUNDS
 LO bound s3_angle_38 -6.283185307179586
 UP bound s3_angle_38 6.283185307179586
 UP bound s3_shed_186 12.75
 UP bound unit_1 1.0
 LO bound s3_flow_4 -1790.0
 UP bound s3_flow_4 1790.0
 LO bound s3_angle_186 -0.04908738521234052
 UP bound s3_angle_186 0.04908738521234052
 LO bound s3_flow_2 -11200.0
 UP bound s3_flow_2 11200.0
 LO bound s3_angle_1 -1.5707963267948966
 UP bound s3_angle_1 1.5707963267948966
 UP bound s3_shed_1 28000.0
 UP bound s3_output_2 43.8
 FR bound s3_flow_8
ENDATA
