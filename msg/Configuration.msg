# What the certifier runs with. Latched, and published again every 5 s and after each change.

std_msgs/Header header
string run            # as in CycleId
string version        # of carve_ros
string config_digest
string config_json    # the method's assumptions, grids, costs and limits
string settings_digest
string settings_json  # frame, input types, solver, vehicle dimensions, stop lifting, outputs
string map_digest     # empty with no map
string map_path       # on the certifier's machine
