=obj= 9.79296e-09
unit_1 1.0
s0_r_branch_2 16.0
s0_shed_2 3.917184e-08
s0_flow_2 7.65075e-11
