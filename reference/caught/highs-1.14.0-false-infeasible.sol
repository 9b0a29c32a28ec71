=obj= -20.0
unit_1 0.0
lit_0 1.0
slack_lit_by_unit_1 1.0
lit_1 1.0
unit_2 1.0
slack_lit_by_unit_2 1.0
