"""What the server tells of itself: its log, its metrics and its recent calls."""
