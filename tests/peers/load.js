#!/usr/bin/env node
// Keep-alive HTTP load on 127.0.0.1: load.js PORT COUNT CONNECTIONS REQUEST
// REQUEST is the whole text of one. "{nnnn}" in it becomes a counter of as many characters.
'use strict';
const net = require('net');
const [port, count, connections, request] = process.argv.slice(2);
const start = Date.now() / 1000;
const statuses = {};
let sent = 0;

for (let i = 0; i < connections; i++) {
  const socket = net.connect({ host: '127.0.0.1', port, noDelay: true }, next).setEncoding('latin1');
  let input = '';
  function next() {
    if (sent >= count) return socket.end();
    socket.write(request.replaceAll('{nnnn}', String(sent++).padStart(6, '0')));
  }
  socket.on('data', (data) => {
    input += data;
    const body = input.indexOf('\r\n\r\n') + 4;
    if (body < 4) return;
    const length = /content-length: *(\d+)/i.exec(input);
    if (length ? input.length < body + Number(length[1]) : !input.endsWith('0\r\n\r\n')) return;
    const status = input.slice(9, 12);
    statuses[status] = (statuses[status] || 0) + 1;
    input = '';
    next();
  });
}
process.on('exit', () => console.log(JSON.stringify({ start, end: Date.now() / 1000, statuses })));
