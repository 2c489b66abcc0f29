"""Small invented files, and helpers that the tests of the readers share."""

import highspy
import numpy as np

# Order at 1; what demand exceeds the order is rushed at 3. A second product is only ever rushed.
CORE = """\
NAME          SHOP
ROWS
 N  COST
 L  BUDGET
 G  DEMAND
 G  OTHER
COLUMNS
    ORDER     COST      1              BUDGET    1
    ORDER     DEMAND    1
    RUSH      COST      3              DEMAND    1
    EXTRA     COST      2              OTHER     1
RHS
    RHS       BUDGET    20             DEMAND    5
    RHS       OTHER     4
BOUNDS
 UP BND       RUSH      50
ENDATA
"""
TIME = """\
TIME          SHOP
PERIODS
    ORDER     BUDGET                   NOW
    RUSH      DEMAND                   THEN
ENDATA
"""
STOCH = """\
STOCH         SHOP
INDEP         DISCRETE
    RHS       DEMAND    2.0            THEN      0.25
    RHS       DEMAND    6.0            THEN      0.5
    RHS       DEMAND    10.0           THEN      0.25
ENDATA
"""
OPTIMUM = 6 + 3 * 0.25 * 4 + 2 * 4

# Stock can be bought in three periods, ever dearer, and must cover the demand of the last two.
CORE3 = """\
NAME          STOCK
ROWS
 N  COST
 L  CAP
 G  NEED2
 G  NEED3
COLUMNS
    X1        COST      1              CAP       1
    X1        NEED2     1              NEED3     1
    X2        COST      1.5            NEED2     1
    X2        NEED3     1
    X3        COST      4              NEED3     1
RHS
    RHS       CAP       3              NEED2     1
    RHS       NEED3     2
ENDATA
"""
TIME3 = """\
TIME          STOCK
PERIODS
    X1        CAP                      T1
    X2        NEED2                    T2
    X3        NEED3                    T3
ENDATA
"""
STOCH3 = """\
STOCH         STOCK
SCENARIOS     DISCRETE
 SC A         ROOT      0.4            T2
    RHS       NEED3     4
 SC B         A         0.1            T3
    RHS       NEED3     8
 SC C         ROOT      0.2            T2
    RHS       NEED2     5              NEED3     6
 SC D         C         0.3            T3
    RHS       NEED3     9
ENDATA
"""
# Buy 3 at once. After A or B top up to 4 and risk the rest; after C or D top up to 9.
OPTIMUM3 = 3 + 0.5 * 1.5 * 1 + 0.1 * 4 * 4 + 0.5 * 1.5 * 6

LP = """\
\\ every kind of statement
Maximize
 gain: 3 x + 2y - z[1] + 5
Subject To
 mix: x + y
      + z[1] <= 10
 -2 <= x - y <= 4
 fix: 2 z[1] + w = -3
Bounds
 x <= 6
 -inf <= w <= 1e1
 z[1] free
End
"""


def smps(folder, core=CORE, time=TIME, stoch=STOCH):
    folder.mkdir(exist_ok=True)
    for suffix, text in (("cor", core), ("tim", time), ("sto", stoch)):
        (folder / f"shop.{suffix}").write_text(text, encoding="utf-8")
    return folder


def stoch(*lines):
    return "\n".join(["STOCH", *lines, "ENDATA\n"])


def highs_reading(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def highs_optimum(path):
    highs = highs_reading(path)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def assert_same_program(a, b):
    for part in ("c", "row_lower", "row_upper", "lower", "upper", "constant", "maximize"):
        np.testing.assert_allclose(getattr(a, part), getattr(b, part), rtol=1e-14, err_msg=part)
    np.testing.assert_array_equal(a.A.toarray(), b.A.toarray())
