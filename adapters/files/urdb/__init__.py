"""Rate records of OpenEI's Utility Rate Database."""
