"""SMPP and MM7 for customers, who connect to us as we connect to a carrier."""
