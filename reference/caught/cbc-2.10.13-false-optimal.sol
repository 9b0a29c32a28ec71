=obj= -10.5
lit_25 0.125
unit_26 -1.0
