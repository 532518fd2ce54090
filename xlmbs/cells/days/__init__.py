"""Tables that hold many days: curves, closes and trades, and the desk's file in which they are kept."""
