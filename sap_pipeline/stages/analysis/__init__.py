"""Run each analysis, account for its people, and judge analyses together."""
