# What one traffic light shows.

int64 group_id  # the id of the map's traffic-light regulatory element

# What is lit: red, amber, green, flashing_red, flashing_amber; the green arrows left, straight, right;
# the red arrows red_left, red_straight, red_right. Empty means unknown.
string[] lamps
