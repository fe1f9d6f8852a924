"""The operator's list of all that is wrong now, made from every service's health reports."""

TYPES = ("alarm.raised", "alarm.cleared")
