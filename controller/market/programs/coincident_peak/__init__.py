"""A charge on the site's load in the hours when the whole grid peaks."""
