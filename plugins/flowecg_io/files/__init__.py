"""Reading files: the formats, and the choice of channel, rate and unit."""
