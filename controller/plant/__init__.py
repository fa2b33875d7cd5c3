"""The equipment and its physics: machines, tanks, loads, and which readings can be true."""
