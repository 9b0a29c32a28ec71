NAME mesbench FREE
ROWS
 N objective
 E s0_eq4_generator_originates_2
 E s0_eq15_generator_energized_6
 G s0_eq5_bus_originates_2
 G s0_eq5_bus_originates_3
 L s0_eq5_bus_originates_1
 G s0_eq21_generator_capacity_2
COLUMNS
 s0_r_gen_6 s0_eq15_generator_energized_6 -64.0
 s0_r_gen_6 s0_eq21_generator_capacity_2 12800.0
 s0_v_bus_5_5 s0_eq15_generator_energized_6 -0.0625
 s0_v_bus_5_5 s0_eq5_bus_originates_2 -0.0625
 s0_v_bus_5_5 s0_eq5_bus_originates_3 0.0625
 s0_v_bus_5_5 s0_eq5_bus_originates_1 0.0625
 marker 'MARKER' 'INTORG'
 unit_5 s0_eq4_generator_originates_2 -1.0
 unit_5 s0_eq5_bus_originates_3 -1.0
 unit_5 s0_eq5_bus_originates_1 -1.0
 marker 'MARKER' 'INTEND'
 s0_n_gen_6 s0_eq4_generator_originates_2 -8.0
 s0_n_gen_6 s0_eq15_generator_energized_6 8.0
 s0_n_gen_6 s0_eq5_bus_originates_2 -8.0
 s0_n_gen_6 s0_eq5_bus_originates_3 8.0
 s0_output_6 objective -2.0
 s0_output_6 s0_eq21_generator_capacity_2 -2.0
 slack_s0_eq15_generator_energized_6 s0_eq15_generator_energized_6 1.0
RHS
BOUNDS
 UP bound s0_r_gen_6 0.0156
 LO bound s0_v_bus_5_5 -16.0
 UP bound s0_v_bus_5_5 0.0
 LO bound unit_5 -1.0
 UP bound unit_5 0.0
 UP bound s0_n_gen_6 0.125
 MI bound slack_s0_eq15_generator_energized_6
 UP bound slack_s0_eq15_generator_energized_6 0.0
ENDATA
