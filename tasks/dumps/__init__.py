"""Parse a dump, which is a file of trips, transactions or stations that an operator exports.

There are three steps. `formats` opens the file as rows of text. `columns` finds the header and what each
column means. `rows` converts the text to typed rows in DuckDB and assigns each row to a day.
"""
