\* Source Pyomo model name=unknown *\

max 
aim:
-0.5 load_0_0_0
-0.5 load_0_0_1
-0.5 load_1_0_0
-0.5 load_1_1_0

s.t.

c_u_rows(1)_:
+1 unit(_7)
+1 unit(3)
<= 1

c_u_rows(2)_:
-1 unit(_7)
-1 unit(3)
+1 lit_0_0
<= 0

c_u_rows(3)_:
-40.0 lit_0_0
+1 output_0_0_0
<= 0

c_u_rows(4)_:
-10.0 lit_0_0
+1 output_0_0_1
<= 0

c_e_rows(5)_:
+333.33333333333337 angle_0_0_0
-333.33333333333337 angle_0_0_1
-1 flow_0_0_0
= 0

c_e_rows(6)_:
+1 load_0_0_0
+1 output_0_0_0
-1 flow_0_0_0
= 30.0

c_e_rows(7)_:
+1 load_0_0_1
+1 output_0_0_1
+1 flow_0_0_0
= 20.0

c_u_rows(8)_:
-1 unit(3)
+1 lit_1_0
<= 0

c_u_rows(9)_:
-40.0 lit_1_0
+1 output_1_0_0
<= 0

c_e_rows(10)_:
+1 load_1_0_0
+1 output_1_0_0
= 30.0

c_u_rows(11)_:
-1 unit(_7)
+1 lit_1_1
<= 0

c_u_rows(12)_:
-10.0 lit_1_1
+1 output_1_1_0
<= 0

c_e_rows(13)_:
+1 load_1_1_0
+1 output_1_1_0
= 20.0

bounds
   0 <= load_0_0_0 <= 30.0
   0 <= load_0_0_1 <= 20.0
   0 <= load_1_0_0 <= 30.0
   0 <= load_1_1_0 <= 20.0
   0 <= unit(_7) <= 1
   0 <= unit(3) <= 1
   0 <= lit_0_0 <= 1
   0 <= output_0_0_0 <= +inf
   0 <= output_0_0_1 <= +inf
   -1.5707963267948966 <= angle_0_0_0 <= 1.5707963267948966
   -1.5707963267948966 <= angle_0_0_1 <= 1.5707963267948966
   -5.0 <= flow_0_0_0 <= 5.0
   0 <= lit_1_0 <= 1
   0 <= output_1_0_0 <= +inf
   0 <= lit_1_1 <= 1
   0 <= output_1_1_0 <= +inf
binary
  unit(_7)
  unit(3)
  lit_0_0
  lit_1_0
  lit_1_1
end
