"""From one user's file to a verdict: what lies between the methods and ``simstudy.test``."""
