=obj= 0.0
s0_output_0 356.0
s0_angle_1 4527/286000
s0_angle_3 26/6875
s0_angle_2 13/27500
s0_flow_5 -12.0
s0_angle_4 185231/2648360
