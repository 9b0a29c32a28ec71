NAME mesbench FREE
ROWS
 N objective
 G lit_by_unit_26
COLUMNS
 lit_25 objective -84.0
 lit_25 lit_by_unit_26 -4.0
 marker 'MARKER' 'INTORG'
 unit_26 lit_by_unit_26 -1.0
 marker 'MARKER' 'INTEND'
RHS
BOUNDS
 UP bound lit_25 0.125
 LO bound unit_26 -1.0
 UP bound unit_26 0.0
ENDATA
