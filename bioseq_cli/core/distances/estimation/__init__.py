"""The numerical methods behind the distance models that `distances/models.py` lists."""
