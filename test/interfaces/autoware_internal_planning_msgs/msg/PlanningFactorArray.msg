std_msgs/Header header
PlanningFactor[] factors
