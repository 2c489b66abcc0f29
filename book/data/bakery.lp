\ A campus bakery plans one day, in trays, oven minutes and pounds. All numbers are invented.
\ Trays are baked at night, or rushed at noon, or their sale is missed.
Minimize
 cost: 16 bake_bread + 10 bake_buns + 24 bake_pies
     + 30 rush_bread + 18 rush_buns + 42 rush_pies
     + 70 miss_bread + 45 miss_buns + 100 miss_pies
Subject To
 night_oven:   12 bake_bread + 6 bake_buns + 10 bake_pies <= 1080
 noon_oven:    12 rush_bread + 6 rush_buns + 10 rush_pies <= 60
 demand_bread: bake_bread + rush_bread + miss_bread >= 24
 demand_buns:  bake_buns + rush_buns + miss_buns >= 36
 demand_pies:  bake_pies + rush_pies + miss_pies >= 18
End
