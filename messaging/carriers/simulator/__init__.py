"""A built-in carrier that delivers to a page of the panel, for demos and for installations with no carrier."""
