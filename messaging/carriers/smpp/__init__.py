"""SMPP, the binary protocol in which SMS are exchanged. The simulator and the customers' server share it."""
