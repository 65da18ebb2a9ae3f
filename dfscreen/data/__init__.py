"""What passes between the layers: datasets, columns, transforms, and the rules for numbers."""
