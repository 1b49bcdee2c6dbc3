"""The type hashes of Autoware's real messages."""

from carve_ros.io.wire import topics

AUTOWARE_HASHES = [
    (
        topics.AUTOWARE_TRACKED_TYPE,
        "3559bd4e62ce8a4d96e32720c02bbe656cc090bb2b3f3f91f52a7c3ab095417a",
    ),
    (
        topics.AUTOWARE_PREDICTED_TYPE,
        "b63151309c3323bb6e3f09c54b3358aa53a8e66937a1cde15c5d5ede1ef80a08",
    ),
    (
        topics.AUTOWARE_SIGNALS_TYPE,
        "6f6bf892681a43836041dabdac5e95dc3125f1f785d7455c77d09a8b4645fc90",
    ),
    (
        topics.AUTOWARE_TRAJECTORY_TYPE,
        "8259168af0abd0d3fa8297048f83aae4dad0955bd2d4e0904bcdc4f6f99a61b2",
    ),
]
