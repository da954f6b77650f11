"""A small Stock Synthesis 3.30 folder. Its numbers are invented."""

_STILL = "0 0 0 0 0 0 0"
DATA = f"""2000 2009 1 12
2 1 # subseasons, spawning month
1 20 1 2 # sexes, ages, areas, fleets
3 1 1 2 0 Survey
1 -1 1 1 0 Longline
{"".join(f"{2000 + at} 1 2 {100 + 5 * at} 0.01\n" for at in range(10))}-9999 0 0 0 0 # catch
1 1 0 0
2 1 0 0
{"".join(f"{2000 + at} 7 1 {1 - at / 25:.2f} 0.2\n" for at in range(10))}-9999 1 1 1 1 # index
0 # discards
0 # mean size
2 10 40 300
1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1 # rules
5 50 100 150 200 250
2003 7 2 0 0 30 2 10 12 5 1
2006 7 2 0 0 30 2 10 12 5 1
-9999 0 0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0
999
"""
CONTROL = f"""0 1 1 # wtatage, patterns, platoons
4 1 1 0 1 1 1 0 # settlement
1 1 2005 2009 # blocks
1 1 1 1 1 1
0 # M type
1 0 999 -999 0 # growth
0 0 1 1 4 0 1 # spread, maturity, fecundity, offsets
0.05 0.4 0.15 -1.9 0.3 3 2 {_STILL} # M
20 90 60 0 0 0 -1 {_STILL} # length1
200 350 280 0 0 0 -1 {_STILL} # linf
0.05 0.3 0.12 0 0 0 -1 {_STILL} # k
0 1 0.12 0 0 0 -1 {_STILL}
0 1 0.1 0 0 0 -1 {_STILL}
0 1 5e-6 0 0 0 -1 {_STILL}
2 4 3.1 0 0 0 -1 {_STILL} # weight b
100 250 180 0 0 0 -1 {_STILL} # maturity
-1 0 -0.1 0 0 0 -1 {_STILL}
0 20 4 0 0 0 -1 {_STILL}
0 1 0 0 0 0 -1 {_STILL}
0 2 1 0 0 0 -1 {_STILL} # cohorts
0 1 0.5 0 0 0 -1 {_STILL} # female share
0 0 0 0 0 0 0 0 0 0
3 0 0 # curve
2 9 4.5 0 0 0 1 {_STILL} # R0
0.2 1 0.5 0.5 0.1 2 3 {_STILL} # steepness
0 1 0.3 0 0 0 -1 {_STILL}
-1 1 0 0 0 0 -1 {_STILL} # regime
0 1 0 0 0 0 -1 {_STILL} # autocorrelation
1 2000 2007 3 # deviations
1 0 -4 0 1 1995 2002 2006 2009 0.6 0 -5 5 0
0.2 -2000 3 4 4 # F
1 1 0 1 0 1
-9999 0 0 0 0 0
-9 9 0 0 0 0 -1 {_STILL} # q
0 1 0.05 0 0 0 4 {_STILL} # extra SD
0 0 0 0 1 0 0 0 # length patterns
0 0 0 0 10 0 0 0 # age patterns
50 250 130 120 30 6 2 {_STILL} # inflection
5 100 50 0 0.05 1 3 {_STILL} # width
0 0 # autoregression, tags
1 1 0.1 4 2 0.5 -9999 0 0 # adjustments
1 1
-9999 0 0 0 0 # lambdas
0 999
"""
STARTER = """Data.SS
control.ss
0 0 1 0 0 0 0 1 1 # output
10 # last phase
0 1 0 -1 -1 0 0.0001
0 # retrospective
1 1 1 4
1 # unit of F
0 0 0 3.30
"""
FORECAST = "1 2 0.4 0.4 0 0 0 0 -3 -1 0 0 0 0 1 1\n"
FILES = {"data.ss": DATA, "control.ss": CONTROL, "Starter.ss": STARTER, "forecast.ss": FORECAST}


def folder(path, *changes):
    """The folder, with each ``(old, new)`` made in the one file that has the old text."""
    files = dict(FILES)
    for old, new in changes:
        [name] = [name for name, text in files.items() if old in text]
        files[name] = files[name].replace(old, new, 1)
    for name, text in files.items():
        (path / name).write_text(text)
    return path
