=obj= 0.0
s1_flow_2 0.216
s1_shed_53 0.0
s1_angle_22 72/1109375
s1_angle_53 0.0
