NAME mesbench FREE
ROWS
 N objective
 L s3_lit_by_unit_1
 L s1_lit_by_unit_1
 E s2_balance_2
 E eq2_budget_1
 L s2_lit_by_unit_2
 E s2_dark_sheds_all_3
 L s3_dark_sheds_all_2
COLUMNS
 marker 'MARKER' 'INTORG'
 unit_3 s3_lit_by_unit_1 -125.0
 unit_3 s1_lit_by_unit_1 -500.0
 unit_3 eq2_budget_1 0.125
 marker 'MARKER' 'INTEND'
 s3_shed_3 objective 10.0
 s3_shed_3 s3_dark_sheds_all_2 -4.0
 marker 'MARKER' 'INTORG'
 unit_2 s1_lit_by_unit_1 -500.0
 unit_2 eq2_budget_1 0.125
 unit_2 s2_lit_by_unit_2 -16000.0
 marker 'MARKER' 'INTEND'
 s2_lit_1 s2_lit_by_unit_2 16.0
 s2_lit_1 s2_dark_sheds_all_3 -3250.0
 slack_eq2_budget_1 eq2_budget_1 0.125
 slack_s2_dark_sheds_all_3 s2_dark_sheds_all_3 0.125
 s2_output_m2 s2_balance_2 0.5
 s3_lit_0 s3_lit_by_unit_1 0.125
 s3_lit_0 s3_dark_sheds_all_2 -288000.0
 s2_shed_2 objective 500.0
 s2_shed_2 s2_balance_2 0.5
 s2_shed_2 s2_dark_sheds_all_3 -0.125
RHS
 rhs s1_lit_by_unit_1 -0.5
 rhs s2_balance_2 13.0
 rhs eq2_budget_1 0.125
 rhs s2_dark_sheds_all_3 -3.25
 rhs s3_dark_sheds_all_2 -288.0
BOUNDS
 UP bound unit_3 1.0
 UP bound s3_shed_3 72.0
 UP bound unit_2 1.0
 UP bound s2_lit_1 1.0
 UP bound s2_output_m2 20.0
 UP bound s3_lit_0 1.0
 UP bound s2_shed_2 6.0
ENDATA
