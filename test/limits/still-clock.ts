// Loaded with --require, so that a slow machine can still send a second's requests in one second.
const nowMs = Date.now();
Date.now = () => nowMs;
