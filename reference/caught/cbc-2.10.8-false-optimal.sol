=obj= -199.68
s0_r_gen_6 0.0156
s0_v_bus_5_5 -16.0
unit_5 -1.0
s0_n_gen_6 0.125
s0_output_6 99.84
slack_s0_eq15_generator_energized_6 -1.0016
