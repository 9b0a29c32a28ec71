=obj= 1600600.0
s0_flow_4 0.0
s0_shed_1 -600.0
s0_shed_3 1600.0
s0_output_2 400.0
