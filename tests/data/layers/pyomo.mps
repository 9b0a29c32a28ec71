* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  aim
 L  c_u_rows(1)_
 L  c_u_rows(2)_
 L  c_u_rows(3)_
 L  c_u_rows(4)_
 E  c_e_rows(5)_
 E  c_e_rows(6)_
 E  c_e_rows(7)_
 L  c_u_rows(8)_
 L  c_u_rows(9)_
 E  c_e_rows(10)_
 L  c_u_rows(11)_
 L  c_u_rows(12)_
 E  c_e_rows(13)_
COLUMNS
     unit(_7) c_u_rows(1)_ 1
     unit(_7) c_u_rows(2)_ -1
     unit(_7) c_u_rows(11)_ -1
     unit(3) c_u_rows(1)_ 1
     unit(3) c_u_rows(2)_ -1
     unit(3) c_u_rows(8)_ -1
     lit_0_0 c_u_rows(2)_ 1
     lit_0_0 c_u_rows(3)_ -40
     lit_0_0 c_u_rows(4)_ -10
     load_0_0_0 aim -0.5
     load_0_0_0 c_e_rows(6)_ 1
     load_0_0_1 aim -0.5
     load_0_0_1 c_e_rows(7)_ 1
     output_0_0_0 c_u_rows(3)_ 1
     output_0_0_0 c_e_rows(6)_ 1
     output_0_0_1 c_u_rows(4)_ 1
     output_0_0_1 c_e_rows(7)_ 1
     angle_0_0_0 c_e_rows(5)_ 333.33333333333337
     angle_0_0_1 c_e_rows(5)_ -333.33333333333337
     flow_0_0_0 c_e_rows(5)_ -1
     flow_0_0_0 c_e_rows(6)_ -1
     flow_0_0_0 c_e_rows(7)_ 1
     lit_1_0 c_u_rows(8)_ 1
     lit_1_0 c_u_rows(9)_ -40
     load_1_0_0 aim -0.5
     load_1_0_0 c_e_rows(10)_ 1
     output_1_0_0 c_u_rows(9)_ 1
     output_1_0_0 c_e_rows(10)_ 1
     lit_1_1 c_u_rows(11)_ 1
     lit_1_1 c_u_rows(12)_ -10
     load_1_1_0 aim -0.5
     load_1_1_0 c_e_rows(13)_ 1
     output_1_1_0 c_u_rows(12)_ 1
     output_1_1_0 c_e_rows(13)_ 1
RHS
     RHS c_u_rows(1)_ 1
     RHS c_u_rows(2)_ 0
     RHS c_u_rows(3)_ 0
     RHS c_u_rows(4)_ 0
     RHS c_e_rows(5)_ 0
     RHS c_e_rows(6)_ 30
     RHS c_e_rows(7)_ 20
     RHS c_u_rows(8)_ 0
     RHS c_u_rows(9)_ 0
     RHS c_e_rows(10)_ 30
     RHS c_u_rows(11)_ 0
     RHS c_u_rows(12)_ 0
     RHS c_e_rows(13)_ 20
BOUNDS
 BV BOUND unit(_7)
 BV BOUND unit(3)
 BV BOUND lit_0_0
 LO BOUND load_0_0_0 0
 UP BOUND load_0_0_0 30
 LO BOUND load_0_0_1 0
 UP BOUND load_0_0_1 20
 LO BOUND output_0_0_0 0
 LO BOUND output_0_0_1 0
 LO BOUND angle_0_0_0 -1.5707963267948966
 UP BOUND angle_0_0_0 1.5707963267948966
 LO BOUND angle_0_0_1 -1.5707963267948966
 UP BOUND angle_0_0_1 1.5707963267948966
 LO BOUND flow_0_0_0 -5
 UP BOUND flow_0_0_0 5
 BV BOUND lit_1_0
 LO BOUND load_1_0_0 0
 UP BOUND load_1_0_0 30
 LO BOUND output_1_0_0 0
 BV BOUND lit_1_1
 LO BOUND load_1_1_0 0
 UP BOUND load_1_1_0 20
 LO BOUND output_1_1_0 0
ENDATA
