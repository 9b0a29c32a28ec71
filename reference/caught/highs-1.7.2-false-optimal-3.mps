NAME mesbench FREE
ROWS
 N objective
 E s0_lit_by_unit_2
 E s0_balance_1
 E s0_balance_4
 L s0_lit_by_unit_1
 E s0_balance_3
 L eq2_budget_1
 E s0_dark_sheds_all_1
 L s0_dark_sheds_all_2
 L s0_lit_by_unit_3
COLUMNS
 s0_output_2 objective -1.56
 s0_output_2 s0_dark_sheds_all_1 0.125
 marker 'MARKER' 'INTORG'
 unit_3 eq2_budget_1 1.0
 unit_3 s0_lit_by_unit_3 -8.0
 marker 'MARKER' 'INTEND'
 s0_output_1 s0_balance_3 1.0
 slack_s0_lit_by_unit_2 s0_lit_by_unit_2 16.0
 slack_s0_dark_sheds_all_1 s0_dark_sheds_all_1 256.0
 marker 'MARKER' 'INTORG'
 unit_2 s0_lit_by_unit_2 -4.0
 unit_2 eq2_budget_1 1.0
 marker 'MARKER' 'INTEND'
 s0_lit_1 s0_lit_by_unit_2 0.125
 s0_lit_1 s0_dark_sheds_all_1 -250.0
 s0_shed_4 s0_balance_4 32.0
 s0_lit_2 s0_dark_sheds_all_2 -19.5625
 s0_lit_2 s0_lit_by_unit_3 0.125
 s0_shed_1 s0_balance_1 1.0
 s0_lit_0 s0_lit_by_unit_1 1.0
 s0_shed_3 objective 2.0
 s0_shed_3 s0_balance_3 0.5
 s0_shed_3 s0_dark_sheds_all_2 -8.0
RHS
 rhs s0_balance_4 16000.0
 rhs s0_balance_3 78.25
 rhs eq2_budget_1 1.0
 rhs s0_dark_sheds_all_2 -1252.0
BOUNDS
 UP bound s0_output_2 2880.0
 UP bound unit_3 1.0
 UP bound s0_output_1 75.0
 UP bound unit_2 1.0
 UP bound s0_lit_1 32.0
 UP bound s0_shed_4 500.0
 UP bound s0_lit_2 64.0
 FX bound s0_shed_1 0.0
 UP bound s0_lit_0 2.0
 UP bound s0_shed_3 156.5
ENDATA
