Minimize
 cost: x
Subject To
 cap: 2 x 3 y <= 4
Bounds
 x <= 5
Generals
 y
End
