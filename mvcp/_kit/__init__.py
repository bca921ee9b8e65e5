"""`mvcp live`: a fleet that is tracked from the lines of a kit, as they come."""
