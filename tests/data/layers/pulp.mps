*SENSE:Maximize
NAME          storage
ROWS
 N  OBJ
 L  _C1
 L  _C2
 L  _C3
 L  _C4
 E  _C5
 E  _C6
 E  _C7
 L  _C8
 L  _C9
 E  _C10
 L  _C11
 L  _C12
 E  _C13
COLUMNS
    angle_0_0_0  _C5        3.333333333333e+02
    angle_0_0_1  _C5       -3.333333333333e+02
    flow_0_0_0  _C5       -1.000000000000e+00
    flow_0_0_0  _C6       -1.000000000000e+00
    flow_0_0_0  _C7        1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    lit_0_0   _C2        1.000000000000e+00
    lit_0_0   _C3       -4.000000000000e+01
    lit_0_0   _C4       -1.000000000000e+01
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    lit_1_0   _C8        1.000000000000e+00
    lit_1_0   _C9       -4.000000000000e+01
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    lit_1_1   _C11       1.000000000000e+00
    lit_1_1   _C12      -1.000000000000e+01
    MARK      'MARKER'                 'INTEND'
    load_0_0_0  _C6        1.000000000000e+00
    load_0_0_0  OBJ       -5.000000000000e-01
    load_0_0_1  _C7        1.000000000000e+00
    load_0_0_1  OBJ       -5.000000000000e-01
    load_1_0_0  _C10       1.000000000000e+00
    load_1_0_0  OBJ       -5.000000000000e-01
    load_1_1_0  _C13       1.000000000000e+00
    load_1_1_0  OBJ       -5.000000000000e-01
    output_0_0_0  _C3        1.000000000000e+00
    output_0_0_0  _C6        1.000000000000e+00
    output_0_0_1  _C4        1.000000000000e+00
    output_0_0_1  _C7        1.000000000000e+00
    output_1_0_0  _C9        1.000000000000e+00
    output_1_0_0  _C10       1.000000000000e+00
    output_1_1_0  _C12       1.000000000000e+00
    output_1_1_0  _C13       1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    unit_3    _C1        1.000000000000e+00
    unit_3    _C2       -1.000000000000e+00
    unit_3    _C8       -1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    unit__7   _C1        1.000000000000e+00
    unit__7   _C2       -1.000000000000e+00
    unit__7   _C11      -1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       _C1        1.000000000000e+00
    RHS       _C2        0.000000000000e+00
    RHS       _C3        0.000000000000e+00
    RHS       _C4        0.000000000000e+00
    RHS       _C5        0.000000000000e+00
    RHS       _C6        3.000000000000e+01
    RHS       _C7        2.000000000000e+01
    RHS       _C8        0.000000000000e+00
    RHS       _C9        0.000000000000e+00
    RHS       _C10       3.000000000000e+01
    RHS       _C11       0.000000000000e+00
    RHS       _C12       0.000000000000e+00
    RHS       _C13       2.000000000000e+01
BOUNDS
 LO BND       angle_0_0_0  -1.570796326795e+00
 UP BND       angle_0_0_0   1.570796326795e+00
 LO BND       angle_0_0_1  -1.570796326795e+00
 UP BND       angle_0_0_1   1.570796326795e+00
 LO BND       flow_0_0_0  -5.000000000000e+00
 UP BND       flow_0_0_0   5.000000000000e+00
 BV BND       lit_0_0 
 BV BND       lit_1_0 
 BV BND       lit_1_1 
 UP BND       load_0_0_0   3.000000000000e+01
 UP BND       load_0_0_1   2.000000000000e+01
 UP BND       load_1_0_0   3.000000000000e+01
 UP BND       load_1_1_0   2.000000000000e+01
 BV BND       unit_3  
 BV BND       unit__7 
ENDATA
