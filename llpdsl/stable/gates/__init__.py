"""Networks of X gates, after Feder, Megiddo and Plotkin."""
