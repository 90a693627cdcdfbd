"""Reading bank statements. Nothing here uses the database.

reading   Tells a file's format, and is the way in
swift     MT940, whose field 86 `details` takes apart
camt      camt.053
table     CSV and workbooks, by the headings that `columns` knows, with values that `cells` reads
entries   What they all return
"""
