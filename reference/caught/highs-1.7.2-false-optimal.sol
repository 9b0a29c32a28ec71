=obj= -25.0
s1_v_bus_2_2 0.0
slack_s1_eq15_generator_energized_1 0.0
unit_17 1.0
unit_2 0.0
slack_s1_eq15_generator_energized_4 0.0
s1_r_gen_1 0.0
