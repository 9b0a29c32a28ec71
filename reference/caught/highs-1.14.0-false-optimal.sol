=obj= -90.0
lit_1 0.0
unit_2 1.0
lit_0 1.0
unit_3 0.0
