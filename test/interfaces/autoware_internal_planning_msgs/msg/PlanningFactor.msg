string module
bool is_driving_forward
ControlPoint[] control_points
uint16 behavior
string detail
SafetyFactorArray safety_factors
