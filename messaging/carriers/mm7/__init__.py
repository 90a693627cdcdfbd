"""MM7, the SOAP protocol in which MMS are exchanged. The gateway for customers shares `soap`."""
