"""What arrives over MQTT: reading it, doubting it, and putting it on the control step's grid."""
