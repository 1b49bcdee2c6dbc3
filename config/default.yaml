# The default profile: every setting, at the value it has when no configuration is given.
# Your own file needs only the keys that differ. The values are declared, not fitted to any data.
# Brackets give the allowed range.

# --- What counts as safe ---

# Conflicts that the ego enters within this time are checked, to their end. [5, 60]
look_ahead_s: 15.0
# Footprints closer than this count as touching. [0, 5]
clearance_m: 0.3
# Least time from the ego leaving a conflict zone to the agent entering it. [0, 10]
time_gap_ego_first_s: 1.0
# Least time from the agent leaving a conflict zone to the ego entering it. [0, 10]
time_gap_ego_second_s: 1.0
# On a shared lane the bumper gap is at least this time at the follower's speed [0, 10],
following_gap_s: 1.0
# and at least this distance. [0, 50]
following_gap_m: 2.0
# How hard a moving vehicle may speed up unasked. At 0 agents keep their speed. [0, 5]
agent_speed_up_mps2: 0.0
# On amber the ego does not brake hard for a line that its plan passes within this time. Amber lasts
# at least 3 s in most countries. [0, 10]
amber_passing_s: 2.0

# --- The speed beside pedestrians and cyclists ---

# The cap at a lateral distance of clearance_m. [0.2, 70]
passing_speed_close_mps: 2.0
# It rises linearly to this speed [0.2, 70]
passing_speed_mps: 8.0
# at this distance. All three are those of Autoware's obstacle slow-down for moving objects. [0, 10]
passing_distance_m: 1.0
# From here on there is no cap: the least distance for overtaking a cyclist in town by the German
# road traffic regulations (StVO, section 5). Set both distances to 0 for no cap at all. [0, 10]
passing_free_m: 1.5

# --- The bounds: what the way out must hold against ---

# The car ahead may brake this hard: RSS's a_max,brake, as Intel's ad-rss suggests it. [0.1, 15]
agent_braking_mps2: 8.0
# A moving vehicle that need not give way may speed up this hard, as move_off_mps2 below, [0, 5]
agent_acceleration_mps2: 2.0
# to this share over the speed limit, as in Althoff's SPOT. It also caps agent_speed_up_mps2. [0, 2]
speeding_share: 0.2
# The way out is checked this far ahead, or for as long as the stop takes. [1, 15]
way_out_horizon_s: 5.0

# --- Who may be asked for how much ---

# An agent's envelope, in m/s, is beta x min(yield_deceleration_mps2 x envelope_horizon_s, speed).
# The beta of an agent with priority is 0 and cannot be set. [0, 1]
beta_equal: 0.5
beta_yielding: 0.8
# The envelope's horizon T. It limits nothing else. [0.1, 30]
envelope_horizon_s: 5.0
# A request's cost is multiplied by the responsibility weight of the agent's role. [0.01, 100]
weight_equal: 1.5
weight_yielding: 1.0
# Where neither caller, signal nor map settles a role, take it from who arrives first.
# If false, such an agent has priority.
proxy_roles: true
# Who arrives more than this earlier has priority; closer arrivals are equal. [0, 10]
arrival_lead_s: 1.0

# --- A request: the agent keeps its speed, brakes by the amount asked, and holds ---

# How long it keeps its speed. [0, 5]
yield_reaction_s: 0.5
# How hard it then brakes. [0.1, 10]
yield_deceleration_mps2: 3.0
# Amounts are multiples of this. [0.05, 5]
yield_step_mps: 0.25
# cost = amount / unit, before weighting. [0.01, 100]
yield_unit_mps: 3.0

# --- The ego's edits ---
# Each has up to 60 amounts in (0, 30]; an empty list turns it off.
# cost = amount / unit, with units in [0.01, 100].

# slow: brake by the amount, and hold that speed through the conflicts.
slow_steps_mps: [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
slow_unit_mps: 3.0
# wait: reach the first conflict later by the amount; from rest, leave later.
wait_steps_s: [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
wait_unit_s: 3.0
# speed_up: go faster by the amount, within the limits below.
speed_up_steps_mps: [0.5, 1.0]
speed_up_unit_mps: 1.5
# The most that the ego's edits may cost. [0, 100]
ego_budget: 1.0

# Braking in an edit and in a gentle stop; at most fallback_deceleration_mps2. [0.1, 10]
ego_deceleration_mps2: 2.0
# Acceleration in an edit. With a release jerk, also the most that is relied on. [0.1, 10]
ego_acceleration_mps2: 1.0
# Bounds speed_up in bends. [0.1, 10]
ego_lateral_acceleration_mps2: 2.0
# Bounds speed_up where neither map nor scene gives a limit. [0, 70]
speed_limit_mps: 13.9

# --- Falling back ---

# The hardest braking that the vehicle can be relied on for. It sets the commit point. [0.1, 12]
fallback_deceleration_mps2: 4.0
# Sensing plus actuation delay: a request must be done this long before the commit point. [0, 5]
fallback_delay_s: 0.3
# How fast the braking builds up after the delay, and how fast the acceleration rises when the
# vehicle lets go of the brakes or speeds up. 0 means at once. [0, or 0.1 to 1000]
braking_jerk_mps3: 0.0
release_jerk_mps3: 0.0
# The vehicle brakes by at most its speed over this time, as a proportional speed controller does.
# 0 means that there is no such limit. [0, 5]
stopping_time_constant_s: 0.0
# The time from one candidate to the next, for which the advised motion is driven. [0, 2]
cycle_s: 0.1
# An active fallback is released after this much steady safety. [0, 10]
release_s: 0.5
# An agent in conflict whose track is lost still counts for this long. [0, 10]
track_memory_s: 1.0
# A slow one counts until it has gone as far as 10 m/s would in that time, up to this long. [0, 60]
obstacle_memory_s: 5.0
# An object is taken to stand once its measured velocity has pointed both ways, or has not moved it,
# while it stays in place and below this. 0 takes every speed at its word. [0, 2]
standstill_mps: 0.5
# A standing vehicle with right of way, or a person at a crosswalk, may move off this hard. The way
# out must hold against that. 0 turns this off. [0, 5]
move_off_mps2: 2.0
# The ego goes once it has stood this long with the way clear, and the other has not. [0, 60]
move_off_wait_s: 3.0

# --- The node ---

# A cycle that takes longer is refused as `timeout`: half of a 10 Hz cycle. [0.001, 10000]
latency_budget_ms: 50.0
# An input older than this gives `stale_input`. [0.01, 60]
input_timeout_s: 1.0
