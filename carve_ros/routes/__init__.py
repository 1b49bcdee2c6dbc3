"""Where each party can go: lanes matched to poses, and the routes of the agents."""
