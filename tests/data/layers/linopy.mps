NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  con0#0  
 L  con1#1  
 L  con2#2  
 L  con3#3  
 E  con4#4  
 E  con5#5  
 E  con6#6  
 L  con7#7  
 L  con8#8  
 E  con9#9  
 L  con10#10
 L  con11#11
 E  con12#12
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    unit(-7)#0  con0#0    1
    unit(-7)#0  con1#1    -1
    unit(-7)#0  con10#10  -1
    unit(3)#1  con0#0    1
    unit(3)#1  con1#1    -1
    unit(3)#1  con7#7    -1
    lit_0_0#2  con1#1    1
    lit_0_0#2  con2#2    -40
    lit_0_0#2  con3#3    -10
    MARK0001  'MARKER'                 'INTEND'
    load_0_0_0#3  Obj       -0.5
    load_0_0_0#3  con5#5    1
    load_0_0_1#4  Obj       -0.5
    load_0_0_1#4  con6#6    1
    output_0_0_0#5  con2#2    1
    output_0_0_0#5  con5#5    1
    output_0_0_1#6  con3#3    1
    output_0_0_1#6  con6#6    1
    angle_0_0_0#7  con4#4    333.33333333333337
    angle_0_0_1#8  con4#4    -333.33333333333337
    flow_0_0_0#9  con4#4    -1
    flow_0_0_0#9  con5#5    -1
    flow_0_0_0#9  con6#6    1
    MARK0002  'MARKER'                 'INTORG'
    lit_1_0#10  con7#7    1
    lit_1_0#10  con8#8    -40
    MARK0003  'MARKER'                 'INTEND'
    load_1_0_0#11  Obj       -0.5
    load_1_0_0#11  con9#9    1
    output_1_0_0#12  con8#8    1
    output_1_0_0#12  con9#9    1
    MARK0004  'MARKER'                 'INTORG'
    lit_1_1#13  con10#10  1
    lit_1_1#13  con11#11  -10
    MARK0005  'MARKER'                 'INTEND'
    load_1_1_0#14  Obj       -0.5
    load_1_1_0#14  con12#12  1
    output_1_1_0#15  con11#11  1
    output_1_1_0#15  con12#12  1
RHS
    RHS_V     con0#0    1
    RHS_V     con5#5    30
    RHS_V     con6#6    20
    RHS_V     con9#9    30
    RHS_V     con12#12  20
BOUNDS
 BV BOUND     unit(-7)#0
 BV BOUND     unit(3)#1
 BV BOUND     lit_0_0#2
 UP BOUND     load_0_0_0#3  30
 UP BOUND     load_0_0_1#4  20
 LO BOUND     angle_0_0_0#7  -1.5707963267948966
 UP BOUND     angle_0_0_0#7  1.5707963267948966
 LO BOUND     angle_0_0_1#8  -1.5707963267948966
 UP BOUND     angle_0_0_1#8  1.5707963267948966
 LO BOUND     flow_0_0_0#9  -5
 UP BOUND     flow_0_0_0#9  5
 BV BOUND     lit_1_0#10
 UP BOUND     load_1_0_0#11  30
 BV BOUND     lit_1_1#13
 UP BOUND     load_1_1_0#14  20
ENDATA
