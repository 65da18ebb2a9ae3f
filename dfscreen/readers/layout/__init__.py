"""What the rows and columns of a table are: orientation, roles, matching ids and the join."""
