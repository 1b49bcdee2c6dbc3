# What the ego changes.

string type     # slow, wait or speed_up
float64 amount  # s for wait, else m/s
