* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1        
 L  c1          
 L  c2          
 L  c3          
 L  c4          
 E  c5          
 E  c6          
 E  c7          
 L  c8          
 L  c9          
 E  c10         
 L  c11         
 L  c12         
 E  c13         
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    unit_-7       c1                                  1
    unit_-7       c2                                 -1
    unit_-7       c11                                -1
    unit_3        c1                                  1
    unit_3        c2                                 -1
    unit_3        c8                                 -1
    lit_0_0       c2                                  1
    lit_0_0       c3                                -40
    lit_0_0       c4                                -10
    MARK0001  'MARKER'                 'INTEND'
    load_0_0_0    obj1                              0.5
    load_0_0_0    c6                                  1
    load_0_0_1    obj1                              0.5
    load_0_0_1    c7                                  1
    output_0_0_0  c3                                  1
    output_0_0_0  c6                                  1
    output_0_0_1  c4                                  1
    output_0_0_1  c7                                  1
    angle_0_0_0   c5                   333.333333333333
    angle_0_0_1   c5                  -333.333333333333
    flow_0_0_0    c5                                 -1
    flow_0_0_0    c6                                 -1
    flow_0_0_0    c7                                  1
    MARK0002  'MARKER'                 'INTORG'
    lit_1_0       c8                                  1
    lit_1_0       c9                                -40
    MARK0003  'MARKER'                 'INTEND'
    load_1_0_0    obj1                              0.5
    load_1_0_0    c10                                 1
    output_1_0_0  c9                                  1
    output_1_0_0  c10                                 1
    MARK0004  'MARKER'                 'INTORG'
    lit_1_1       c11                                 1
    lit_1_1       c12                               -10
    MARK0005  'MARKER'                 'INTEND'
    load_1_1_0    obj1                              0.5
    load_1_1_0    c13                                 1
    output_1_1_0  c12                                 1
    output_1_1_0  c13                                 1
RHS
    rhs           c1                                  1
    rhs           c6                                 30
    rhs           c7                                 20
    rhs           c10                                30
    rhs           c13                                20
BOUNDS
 BV bnd           unit_-7     
 BV bnd           unit_3      
 BV bnd           lit_0_0     
 UP bnd           load_0_0_0                         30
 UP bnd           load_0_0_1                         20
 LO bnd           angle_0_0_0          -1.5707963267949
 UP bnd           angle_0_0_0           1.5707963267949
 LO bnd           angle_0_0_1          -1.5707963267949
 UP bnd           angle_0_0_1           1.5707963267949
 LO bnd           flow_0_0_0                         -5
 UP bnd           flow_0_0_0                          5
 BV bnd           lit_1_0     
 UP bnd           load_1_0_0                         30
 BV bnd           lit_1_1     
 UP bnd           load_1_1_0                         20
ENDATA
