\ A campus bakery plans one day, in trays and pounds. All numbers are invented.
Maximize
 profit: 40 sell_bread + 22 sell_buns + 45 sell_pies
       - 16 bake_bread - 10 bake_buns - 27 bake_pies
       - 28 rush_bread - 17 rush_buns - 40 rush_pies
Subject To
 night_oven:   12 bake_bread + 6 bake_buns + 10 bake_pies <= 720
 noon_oven:    12 rush_bread + 6 rush_buns + 10 rush_pies <= 90
 stock_bread:  sell_bread - bake_bread - rush_bread <= 0
 stock_buns:   sell_buns - bake_buns - rush_buns <= 0
 stock_pies:   sell_pies - bake_pies - rush_pies <= 0
 demand_bread: sell_bread <= 24
 demand_buns:  sell_buns <= 36
 demand_pies:  sell_pies <= 18
End
