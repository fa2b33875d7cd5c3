"""All input and output: files, the site file, MQTT, the store, InfluxDB and the web console."""
