=obj= 0.0
unit_2 0.0
unit_3 0.0
