\ File written by HiGHS .lp file handler
max
 obj: -0.5 load_0_0_0 -0.5 load_0_0_1 -0.5 load_1_0_0 -0.5 load_1_1_0 
st
 r0: +1 unit_m7 +1 unit_3 <= +1
 r1: -1 unit_m7 -1 unit_3 +1 lit_0_0 <= +0
 r2: -40 lit_0_0 +1 output_0_0_0 <= +0
 r3: -10 lit_0_0 +1 output_0_0_1 <= +0
 r4: +333.33333333333337 angle_0_0_0 -333.33333333333337 angle_0_0_1 -1 flow_0_0_0 = +0
 r5: +1 load_0_0_0 +1 output_0_0_0 -1 flow_0_0_0 = +30
 r6: +1 load_0_0_1 +1 output_0_0_1 +1 flow_0_0_0 = +20
 r7: -1 unit_3 +1 lit_1_0 <= +0
 r8: -40 lit_1_0 +1 output_1_0_0 <= +0
 r9: +1 load_1_0_0 +1 output_1_0_0 = +30
 r10: -1 unit_m7 +1 lit_1_1 <= +0
 r11: -10 lit_1_1 +1 output_1_1_0 <= +0
 r12: +1 load_1_1_0 +1 output_1_1_0 = +20
bounds
 unit_m7 <= 1
 unit_3 <= 1
 lit_0_0 <= 1
 load_0_0_0 <= 30
 load_0_0_1 <= 20
 -1.5707963267948966 <= angle_0_0_0 <= 1.5707963267948966
 -1.5707963267948966 <= angle_0_0_1 <= 1.5707963267948966
 -5 <= flow_0_0_0 <= 5
 lit_1_0 <= 1
 load_1_0_0 <= 30
 lit_1_1 <= 1
 load_1_1_0 <= 20
bin
 unit_m7
 unit_3
 lit_0_0
 lit_1_0
 lit_1_1
gen
semi
end
