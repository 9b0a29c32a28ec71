=obj= 36553.94975
slack_tail_0 0.0
s0_flow_7 110.0
value_at_risk -1142.3099296875
s0_shed_35 -912.35034375
excess_0 0.0
s0_shed_m7 80.0
s0_flow_21 -1.7161
