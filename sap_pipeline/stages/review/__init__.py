"""Hold an analysis against the design and the data, before anything is imputed or fitted."""
