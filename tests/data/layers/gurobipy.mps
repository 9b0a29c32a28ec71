NAME 
OBJSENSE MAX
ROWS
 N  OBJ
 L  R0      
 L  R1      
 L  R2      
 L  R3      
 E  R4      
 E  R5      
 E  R6      
 L  R7      
 L  R8      
 E  R9      
 L  R10     
 L  R11     
 E  R12     
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    unit[-7]  R0        1
    unit[-7]  R1        -1
    unit[-7]  R10       -1
    unit[3]   R0        1
    unit[3]   R1        -1
    unit[3]   R7        -1
    lit_0_0   R1        1
    lit_0_0   R2        -40
    lit_0_0   R3        -10
    MARKER    'MARKER'                 'INTEND'
    load_0_0_0  OBJ       -0.5
    load_0_0_0  R5        1
    load_0_0_1  OBJ       -0.5
    load_0_0_1  R6        1
    output_0_0_0  R2        1
    output_0_0_0  R5        1
    output_0_0_1  R3        1
    output_0_0_1  R6        1
    angle_0_0_0  R4        3.3333333333333337e+02
    angle_0_0_1  R4        -3.3333333333333337e+02
    flow_0_0_0  R4        -1
    flow_0_0_0  R5        -1
    flow_0_0_0  R6        1
    MARKER    'MARKER'                 'INTORG'
    lit_1_0   R7        1
    lit_1_0   R8        -40
    MARKER    'MARKER'                 'INTEND'
    load_1_0_0  OBJ       -0.5
    load_1_0_0  R9        1
    output_1_0_0  R8        1
    output_1_0_0  R9        1
    MARKER    'MARKER'                 'INTORG'
    lit_1_1   R10       1
    lit_1_1   R11       -10
    MARKER    'MARKER'                 'INTEND'
    load_1_1_0  OBJ       -0.5
    load_1_1_0  R12       1
    output_1_1_0  R11       1
    output_1_1_0  R12       1
RHS
    RHS1      R0        1
    RHS1      R5        30
    RHS1      R6        20
    RHS1      R9        30
    RHS1      R12       20
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 BV BND1      unit[-7]
 BV BND1      unit[3] 
 BV BND1      lit_0_0 
 UP BND1      load_0_0_0  30
 UP BND1      load_0_0_1  20
 LO BND1      angle_0_0_0  -1.5707963267948966e+00
 UP BND1      angle_0_0_0  1.5707963267948966e+00
 LO BND1      angle_0_0_1  -1.5707963267948966e+00
 UP BND1      angle_0_0_1  1.5707963267948966e+00
 LO BND1      flow_0_0_0  -5
 UP BND1      flow_0_0_0  5
 BV BND1      lit_1_0 
 UP BND1      load_1_0_0  30
 BV BND1      lit_1_1 
 UP BND1      load_1_1_0  20
ENDATA
