"""SerwerSMS's API, so that programs written for it can send through us. Start at `gateway`."""
