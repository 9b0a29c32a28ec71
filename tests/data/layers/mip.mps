NAME          BLANK     FREE
ROWS
 N  OBJROW
 L  constr(0)
 L  constr(1)
 L  constr(2)
 L  constr(3)
 E  constr(4)
 E  constr(5)
 E  constr(6)
 L  constr(7)
 L  constr(8)
 E  constr(9)
 L  constr(10)
 L  constr(11)
 E  constr(12)
COLUMNS
    unit_-7 constr(0) 1.           constr(1)  -1.        
    unit_-7 constr(10)  -1.        
    unit_3 constr(0) 1.           constr(1)  -1.        
    unit_3 constr(7)  -1.        
    lit_0_0 constr(1) 1.           constr(2)  -40.       
    lit_0_0 constr(3)  -10.       
    load_0_0_0 OBJROW 0.5          constr(5) 1.          
    load_0_0_1 OBJROW 0.5          constr(6) 1.          
    output_0_0_0 constr(2) 1.           constr(5) 1.          
    output_0_0_1 constr(3) 1.           constr(6) 1.          
    angle_0_0_0 constr(4) 333.33333333
    angle_0_0_1 constr(4)  -333.333333
    flow_0_0_0 constr(4)  -1.         constr(5)  -1.        
    flow_0_0_0 constr(6) 1.          
    lit_1_0 constr(7) 1.           constr(8)  -40.       
    load_1_0_0 OBJROW 0.5          constr(9) 1.          
    output_1_0_0 constr(8) 1.           constr(9) 1.          
    lit_1_1 constr(10) 1.           constr(11)  -10.       
    load_1_1_0 OBJROW 0.5          constr(12) 1.          
    output_1_1_0 constr(11) 1.           constr(12) 1.          
RHS
    RHS constr(0) 1.           constr(5) 30.         
    RHS constr(6) 20.          constr(9) 30.         
    RHS constr(12) 20.         
BOUNDS
 BV BOUND unit_-7 1.          
 BV BOUND unit_3 1.          
 BV BOUND lit_0_0 1.          
 UP BOUND load_0_0_0 30.         
 UP BOUND load_0_0_1 20.         
 LO BOUND angle_0_0_0  -1.57079633
 UP BOUND angle_0_0_0 1.5707963268
 LO BOUND angle_0_0_1  -1.57079633
 UP BOUND angle_0_0_1 1.5707963268
 LO BOUND flow_0_0_0  -5.        
 UP BOUND flow_0_0_0 5.          
 BV BOUND lit_1_0 1.          
 UP BOUND load_1_0_0 30.         
 BV BOUND lit_1_1 1.          
 UP BOUND load_1_1_0 20.         
ENDATA
