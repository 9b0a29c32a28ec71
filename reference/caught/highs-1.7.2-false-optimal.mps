NAME mesbench FREE
ROWS
 N objective
 L eq2_budget_1
 E s1_eq15_generator_energized_4
 L s1_eq5_bus_originates_3
 E s1_eq15_generator_energized_1
COLUMNS
 s1_v_bus_2_2 s1_eq15_generator_energized_4 -0.5
 s1_v_bus_2_2 s1_eq5_bus_originates_3 0.0156
 slack_s1_eq15_generator_energized_1 s1_eq15_generator_energized_1 0.25
 marker 'MARKER' 'INTORG'
 unit_17 objective -25.0
 unit_17 eq2_budget_1 0.0312
 unit_2 eq2_budget_1 0.0312
 unit_2 s1_eq15_generator_energized_4 -2.0
 unit_2 s1_eq5_bus_originates_3 -0.125
 unit_2 s1_eq15_generator_energized_1 1.0
 marker 'MARKER' 'INTEND'
 slack_s1_eq15_generator_energized_4 s1_eq15_generator_energized_4 0.125
 s1_r_gen_1 s1_eq15_generator_energized_4 8.0
 s1_r_gen_1 s1_eq15_generator_energized_1 -4.0
RHS
 rhs eq2_budget_1 0.0312
BOUNDS
 UP bound s1_v_bus_2_2 4.0
 UP bound unit_17 1.0
 UP bound unit_2 1.0
 UP bound s1_r_gen_1 0.25
ENDATA
