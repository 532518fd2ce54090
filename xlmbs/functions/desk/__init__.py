"""What the desk workbook shows: its list made ready, its checks, and the tables of its screens."""
