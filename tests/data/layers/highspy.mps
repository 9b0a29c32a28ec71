NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  r0      
 L  r1      
 L  r2      
 L  r3      
 E  r4      
 E  r5      
 E  r6      
 L  r7      
 L  r8      
 E  r9      
 L  r10     
 L  r11     
 E  r12     
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    unit_m7   r0        1
    unit_m7   r1        -1
    unit_m7   r10       -1
    unit_3    r0        1
    unit_3    r1        -1
    unit_3    r7        -1
    lit_0_0   r1        1
    lit_0_0   r2        -40
    lit_0_0   r3        -10
    MARK0001  'MARKER'                 'INTEND'
    load_0_0_0  Obj       -0.5
    load_0_0_0  r5        1
    load_0_0_1  Obj       -0.5
    load_0_0_1  r6        1
    output_0_0_0  r2        1
    output_0_0_0  r5        1
    output_0_0_1  r3        1
    output_0_0_1  r6        1
    angle_0_0_0  r4        333.33333333333337
    angle_0_0_1  r4        -333.33333333333337
    flow_0_0_0  r4        -1
    flow_0_0_0  r5        -1
    flow_0_0_0  r6        1
    MARK0002  'MARKER'                 'INTORG'
    lit_1_0   r7        1
    lit_1_0   r8        -40
    MARK0003  'MARKER'                 'INTEND'
    load_1_0_0  Obj       -0.5
    load_1_0_0  r9        1
    output_1_0_0  r8        1
    output_1_0_0  r9        1
    MARK0004  'MARKER'                 'INTORG'
    lit_1_1   r10       1
    lit_1_1   r11       -10
    MARK0005  'MARKER'                 'INTEND'
    load_1_1_0  Obj       -0.5
    load_1_1_0  r12       1
    output_1_1_0  r11       1
    output_1_1_0  r12       1
RHS
    RHS_V     r0        1
    RHS_V     r5        30
    RHS_V     r6        20
    RHS_V     r9        30
    RHS_V     r12       20
BOUNDS
 BV BOUND     unit_m7 
 BV BOUND     unit_3  
 BV BOUND     lit_0_0 
 UP BOUND     load_0_0_0  30
 UP BOUND     load_0_0_1  20
 LO BOUND     angle_0_0_0  -1.5707963267948966
 UP BOUND     angle_0_0_0  1.5707963267948966
 LO BOUND     angle_0_0_1  -1.5707963267948966
 UP BOUND     angle_0_0_1  1.5707963267948966
 LO BOUND     flow_0_0_0  -5
 UP BOUND     flow_0_0_0  5
 BV BOUND     lit_1_0 
 UP BOUND     load_1_0_0  30
 BV BOUND     lit_1_1 
 UP BOUND     load_1_1_0  20
ENDATA
