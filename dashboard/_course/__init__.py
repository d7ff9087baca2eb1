"""The lessons and the teacher's page."""
