\* storage *\
Maximize
OBJ: - 0.5 load_0_0_0 - 0.5 load_0_0_1 - 0.5 load_1_0_0 - 0.5 load_1_1_0
Subject To
_C1: unit_-7 + unit_3 <= 1
_C10: load_1_0_0 + output_1_0_0 = 30
_C11: lit_1_1 - unit_-7 <= 0
_C12: - 10 lit_1_1 + output_1_1_0 <= 0
_C13: load_1_1_0 + output_1_1_0 = 20
_C2: lit_0_0 - unit_-7 - unit_3 <= 0
_C3: - 40 lit_0_0 + output_0_0_0 <= 0
_C4: - 10 lit_0_0 + output_0_0_1 <= 0
_C5: 333.333333333 angle_0_0_0 - 333.333333333 angle_0_0_1 - flow_0_0_0 = 0
_C6: - flow_0_0_0 + load_0_0_0 + output_0_0_0 = 30
_C7: flow_0_0_0 + load_0_0_1 + output_0_0_1 = 20
_C8: lit_1_0 - unit_3 <= 0
_C9: - 40 lit_1_0 + output_1_0_0 <= 0
Bounds
 load_0_0_0 <= 30
 load_0_0_1 <= 20
 -1.57079632679 <= angle_0_0_0 <= 1.57079632679
 -1.57079632679 <= angle_0_0_1 <= 1.57079632679
 -5 <= flow_0_0_0 <= 5
 load_1_0_0 <= 30
 load_1_1_0 <= 20
Binaries
unit_-7
unit_3
lit_0_0
lit_1_0
lit_1_1
End
