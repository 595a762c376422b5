/**
 * Node runs a signal's handler only between tasks, so one long computation would keep Ctrl-C out.
 * A second thread therefore waits for it, and tells the main one. If that does not answer in time,
 * the process ends with no clean-up, as if it had been killed; `gc` removes what it leaves.
 */
import type { MessagePort } from 'node:worker_threads';

const ANSWER_MS = 2000;

/** `breakOnSigint` is the one way in which a worker can hear of a signal. */
const THREAD = `
const { workerData, receiveMessageOnPort } = require('node:worker_threads');
const { rmSync, writeSync } = require('node:fs');
const { runInThisContext } = require('node:vm');
const { port, answered, isInteractive } = workerData;

function awaitCtrlC() {
  try {
    const sleep = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)';
    runInThisContext(sleep, { breakOnSigint: true });
  } catch {}
}

function say(line) {
  try {
    writeSync(2, line);
  } catch {}
}

for (let count = 0; ; count++) {
  awaitCtrlC();
  // Until the next wait, Ctrl-C ends the process outright.
  const isStuck = Atomics.load(answered, 0) < count;
  port.postMessage('');
  if (!isStuck) {
    if (Atomics.wait(answered, 0, count, ${ANSWER_MS}) !== 'timed-out') continue;
    if (isInteractive) {
      say('\\nThe statement stops after its current step. Ctrl-C again ends the shell now.\\n');
      continue;
    }
  }
  for (let next; (next = receiveMessageOnPort(port)); ) {
    for (const path of next.message) rmSync(path, { force: true });
  }
  say('hushtable: interrupted\\n');
  process.kill(process.pid, 'SIGINT');
}`;

export class Watchdog {
  readonly #port: MessagePort;

  /** In an interactive shell, it takes a second Ctrl-C to end the process. */
  constructor(isInteractive: boolean, onCtrlC: () => void) {
    const { MessageChannel, Worker } = process.getBuiltinModule('node:worker_threads');
    const { port1, port2: port } = new MessageChannel();
    const answered = new Int32Array(new SharedArrayBuffer(4));
    this.#port = port1.on('message', () => {
      Atomics.add(answered, 0, 1);
      Atomics.notify(answered, 0);
      onCtrlC();
    });
    port1.unref();
    const workerData = { port, answered, isInteractive };
    const options = { eval: true, execArgv: [], stdout: true, stderr: true, transferList: [port] };
    // Where no thread can start, the main one still hears Ctrl-C between tasks.
    new Worker(THREAD, { ...options, workerData }).on('error', () => undefined).unref();
  }

  /** The half-written files to remove before ending the process. */
  setDrafts(paths: string[]): void {
    this.#port.postMessage(paths);
  }
}
