=obj= 0.0
unit_0 0.0
s1_shed_60 0.0
s1_lit_0 -1.0
unit_60 -1.0
