"""Sizes past which input is refused, each well above real use."""

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000  # of a workbook, which is a zip archive
ROWS = 2_000_000
COLUMNS = 20_000
CELLS = 60_000_000  # rows times columns
ID_LENGTH = 200
PARTICIPANT_VISITS = 10_000_000  # participants times planned visits
PLAN_BYTES = 2_000_000
YAML_DEPTH = 30
YAML_VALUES = 200_000  # after aliases are expanded
EXPRESSION_LENGTH = 5_000
EXPRESSION_DEPTH = 100
FORMULA_TERMS = 500
DESIGN_COLUMNS = 1_000
VISITS = 200
IMPUTATIONS = 5_000
SAMPLES = 200_000
ITERATIONS = 10_000
FRAILTIES = 500  # clusters that each have one

# Past these an analysis cannot be done, and the others go on.
IMPUTED_CELLS = 100_000_000  # in all data sets together; a few copies of them are held at once
IMPUTED_CLUSTERS = 300
IMPUTED_CATEGORIES = 20
CR2_CLUSTER = 4_000  # observations; the work grows with the cube
QUADRATURE_CELLS = 10_000_000  # participants times visits times nodes; about ten such arrays are held at once
ORDINAL_CATEGORIES = 101
