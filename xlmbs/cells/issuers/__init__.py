"""From what the issuers publish to a table of bonds and a table of their prepayments.

`sources` walks through files and `report_tables` reads each table in them, into the dated `reports` of each ISIN. For a
chosen date, `series` makes a bond's history of those and `pools` its state. `data_tables` lays both out as cells, and
`lookup` finds bonds in them. A new kind of table gets a line in `_KINDS` of `report_tables`.
"""
