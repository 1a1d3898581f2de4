"""Reading people's answers from a table of any known layout.

`choosing.read_answers` is the way in. It screens the rows (`screening`), offers the table to each
reader in `layouts/`, and then makes sure which way the answers run (`direction`).
"""
