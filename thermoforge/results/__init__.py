"""What a run gives back: measures, fields, files and pages."""
