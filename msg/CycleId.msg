# Pairs a Certificate with its Fallback and its RepairedTrajectory.

string run       # drawn anew at each start of the certifier
uint64 sequence  # counts the certificates of a run from 0, with no gaps
