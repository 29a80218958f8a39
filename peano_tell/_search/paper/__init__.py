"""MGA, GAP1 and GAP2, as in Sergeyev, Nasso and Lera (2022)."""
