"""The book's colours: Okabe and Ito's palette, which survives the common colour blindnesses.

BLUE is the object under study, ORANGE its approximation, GREEN what is feasible or optimal, RED
what is violated, and GREY the context.
"""

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"
GREY = "#8A8A8A"
LIGHT = "#E4E4E4"
INK = "#222222"

CYCLE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
