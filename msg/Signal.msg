# What one traffic light shows.

int64 group_id  # the id of the map's traffic-light regulatory element
string[] lamps  # lit: red, amber, green, or the green arrows left, straight, right; empty: unknown
