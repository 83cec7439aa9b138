"""The pages. They read the JSON API as their visitor, and their scripts write to it."""
