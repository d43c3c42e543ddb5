"""One small file of each format that is not a table."""

DIMACS = "c a comment\np sp 4 3\na 1 2 5\na 1 2 3\na 2 3 -1\n"
MATRIX_MARKET = "%%MatrixMarket matrix coordinate real symmetric\n% a comment\n3 3 2\n2 1 .5\n3 3 2e0\n"
SNAP = "# Directed graph\r\n# FromNodeId\tToNodeId\r\n30\t7\r\n7\t0"
PREFLIB = "# NUMBER ALTERNATIVES: 4\n# NUMBER VOTERS: 3\n2: 3,{1, 2}\n1: 2\n"
PROGEN = "1\t1\t0\t0\n0\t1\t1\t1\t[0]\n1\t1\t2\t2\t0\t[3]\t[-4]\n2\t1\t0\n0\t1\t0\t0\n1\t1\t3\t2\n2\t1\t0\t0\n5\n"
PSPLIB = """\
************************************************************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           3
   3        1          0
************************************************************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1
------------------------------------------------------------------------
  1      1     0       0
  2      1     8       4
  3      1     0       0
************************************************************************
"""
