"""Pages and charts. Nothing here knows what they show."""
