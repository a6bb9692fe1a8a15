"""REDCap's conventions: its data dictionary, its exports with labels, and its forms."""
