"""Reading people's answers from a table of any known layout.

`choosing.read_answers` is the way in. It screens the rows (`screening`), offers the table to each
reader in `layouts/`, and then accounts for every column that the reader left (`leftovers`).
"""
