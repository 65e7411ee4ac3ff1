"""From a row that falls due to the gateway's answer."""
