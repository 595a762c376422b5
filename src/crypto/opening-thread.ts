/**
 * Opens runs of sealed blocks on a second thread, while the first works on the run before. Whenever
 * the thread is not there, the caller opens the run itself.
 */
import type { MessagePort, Worker } from 'node:worker_threads';
import { InternalError } from '../errors.js';
import { disown, releasable } from '../store/buffers.js';
import { NONCE_BYTES, TAG_BYTES } from './aes.js';

// Asked for at run time, so that a bundle for the browser has no import to resolve.
const builtIn = globalThis.process?.getBuiltinModule?.bind(globalThis.process);

/** The plaintexts lie end to end in `plain`. Those from `opened` on failed or were not tried. */
export interface OpenedRun {
  plain: Uint8Array;
  opened: number;
}

/** The counters that both threads see. */
const READY = 0;
const FINISHED = 1;
/**
 * A run takes milliseconds, so a thread that is silent for a minute has died. The minute is counted
 * in short waits, so that a process which is suspended and resumed uses up only one of them.
 */
const PATIENCE = { waits: 60, millis: 1000 };

/** Text, and not a file, so that it survives a bundler. Each block is opened into the run's own buffer. */
const THREAD_SOURCE = `
const { createDecipheriv } = process.getBuiltinModule('node:crypto');
const { port, counters } = process.getBuiltinModule('node:worker_threads').workerData;
// Transferring a buffer to a closed port frees it at once.
const drain = new MessageChannel().port1;
drain.close();
port.on('message', ({ key, places, run }) => {
  const size = run.length / places.length;
  let opened = 0;
  try {
    for (; opened < places.length; opened++) {
      const sealed = run.subarray(opened * size, (opened + 1) * size);
      const nonce = sealed.subarray(0, ${NONCE_BYTES});
      const cipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: ${TAG_BYTES} });
      cipher.setAAD(Buffer.from(places[opened])).setAuthTag(sealed.subarray(-${TAG_BYTES}));
      const plain = cipher.update(sealed.subarray(${NONCE_BYTES}, -${TAG_BYTES}));
      cipher.final();
      run.set(plain, opened * plain.length);
      drain.postMessage(null, [plain.buffer]);
    }
  } catch {}
  port.postMessage({ plain: run, opened }, [run.buffer]);
  Atomics.add(counters, ${FINISHED}, 1);
  Atomics.notify(counters, ${FINISHED});
});
Atomics.store(counters, ${READY}, 1);`;

class OpeningThread {
  readonly #threads = builtIn('node:worker_threads');
  readonly #counters = new Int32Array(new SharedArrayBuffer(8));
  readonly #port: MessagePort;
  readonly #worker: Worker;
  /** The runs that the thread has, oldest first. */
  readonly #waiting: { run?: OpenedRun }[] = [];

  constructor() {
    const { port1, port2 } = new this.#threads.MessageChannel();
    const workerData = { port: port2, counters: this.#counters };
    const options = { eval: true, execArgv: [], workerData, transferList: [port2] };
    this.#worker = new this.#threads.Worker(THREAD_SOURCE, options);
    this.#worker.on('error', () => Atomics.store(this.#counters, READY, 0)).unref();
    this.#port = port1.on('message', (run: OpenedRun) => this.#received(run));
    this.#port.unref();
  }

  get isReady(): boolean {
    return Atomics.load(this.#counters, READY) === 1;
  }

  open(key: Uint8Array, places: string[], run: Uint8Array): () => OpenedRun {
    const result: { run?: OpenedRun } = {};
    this.#port.postMessage({ key, places, run }, [run.buffer as ArrayBuffer]);
    this.#waiting.push(result);
    return () => {
      while (!result.run) this.#receiveNext();
      return result.run;
    };
  }

  /** It blocks, as opening the run here would, so that the caller's requests keep their order. */
  #receiveNext(): void {
    const finished = Atomics.load(this.#counters, FINISHED);
    const next = this.#threads.receiveMessageOnPort(this.#port);
    if (next) return this.#received(next.message as OpenedRun);
    for (let waits = 0; waits < PATIENCE.waits; waits++) {
      if (Atomics.wait(this.#counters, FINISHED, finished, PATIENCE.millis) !== 'timed-out') return;
    }
    Atomics.store(this.#counters, READY, 0);
    throw new InternalError('the thread that decrypts pages has stopped: run the command again');
  }

  #received(run: OpenedRun): void {
    releasable(run.plain);
    this.#waiting.shift()!.run = run;
  }
}

/** Null where there is no second core, or threads are not allowed. */
let thread: OpeningThread | null | undefined;

function startThread(): OpeningThread | null {
  try {
    return builtIn('node:os').availableParallelism() > 1 ? new OpeningThread() : null;
  } catch {
    return null;
  }
}

/**
 * Hands `run`, one block for each place, to the thread, and gives the function that waits for it.
 * The run's buffer is then empty. Undefined if the thread cannot take it, as while it is starting.
 */
export function openOnThread(
  key: Uint8Array,
  places: string[],
  run: Uint8Array,
): (() => OpenedRun) | undefined {
  if (thread === undefined) thread = startThread();
  return thread?.isReady && disown(run) ? thread.open(key, places, run) : undefined;
}
