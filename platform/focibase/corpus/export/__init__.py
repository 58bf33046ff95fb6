"""Write a snapshot in the formats that other tools read."""
