\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  - 0.5 load_0_0_0 - 0.5 load_0_0_1 - 0.5 load_1_0_0 - 0.5 load_1_1_0
Subject To
 R0: unit[-7] + unit[3] <= 1
 R1: - unit[-7] - unit[3] + lit_0_0 <= 0
 R2: - 40 lit_0_0 + output_0_0_0 <= 0
 R3: - 10 lit_0_0 + output_0_0_1 <= 0
 R4: 333.3333333333334 angle_0_0_0 - 333.3333333333334 angle_0_0_1
   - flow_0_0_0 = 0
 R5: load_0_0_0 + output_0_0_0 - flow_0_0_0 = 30
 R6: load_0_0_1 + output_0_0_1 + flow_0_0_0 = 20
 R7: - unit[3] + lit_1_0 <= 0
 R8: - 40 lit_1_0 + output_1_0_0 <= 0
 R9: load_1_0_0 + output_1_0_0 = 30
 R10: - unit[-7] + lit_1_1 <= 0
 R11: - 10 lit_1_1 + output_1_1_0 <= 0
 R12: load_1_1_0 + output_1_1_0 = 20
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 load_0_0_0 <= 30
 load_0_0_1 <= 20
 -1.570796326794897 <= angle_0_0_0 <= 1.570796326794897
 -1.570796326794897 <= angle_0_0_1 <= 1.570796326794897
 -5 <= flow_0_0_0 <= 5
 load_1_0_0 <= 30
 load_1_1_0 <= 20
Binaries
 unit[-7] unit[3] lit_0_0 lit_1_0 lit_1_1
End
