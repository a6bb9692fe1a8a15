"""A folder for each `method:`, with its plan keys, its fit and its report. `registry` lists them."""
