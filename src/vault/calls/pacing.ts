/** The pacing of one call: which steps the clock covers, and how much time each is allowed. */
import { InputError } from '../../errors.js';
import type { Work } from '../../store/channel.js';
import {
  checkPace,
  paceFromText,
  withPacing,
  type Pace,
  type PacedStore,
} from '../../store/pacing/paced.js';
import type { Store } from '../../store/store.js';
import type { Shape } from '../../table/shape.js';

/** For compiling a statement, for setting up its operators, and for each scan's generated code. */
const COMPILE_MS = 10;
/** How much slower than the calibration the work may be before a tick is missed. */
const HEADROOM = 2;

interface Workload {
  /** The requests still to be sent, where that is known. */
  requests?: number;
  /** What is done to each scanned row beyond a query's work, in units of returning one row. */
  rowWork?: number;
}

export class Pacing {
  /** Its requests go by the clock from `compile` on. Those before it hold no secret. */
  readonly store: Store;
  #paced: PacedStore | undefined;
  #pace: Pace | false = false;
  #rates: Required<Work> | undefined;

  constructor(
    private readonly unpaced: Store,
    private readonly wanted: Pace | false | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {
    const current = (): Store => this.#paced ?? unpaced;
    this.store = {
      location: unpaced.location,
      get: (name, options) => current().get(name, options),
      put: (name, data, options) => current().put(name, data, options),
      list: (prefix, options) => current().list(prefix, options),
      delete: (names, options) => current().delete(names, options),
    };
  }

  get missedTicks(): number | undefined {
    return this.#paced?.missedTicks;
  }

  /** Starts the clock. Compiling ends at a tick, so that its time says nothing of the statement. */
  async compile<T>(step: () => Promise<T>): Promise<T> {
    const pace = (this.#pace = this.wanted ?? paceFromEnvironment());
    if (pace === false) return step();
    checkPace(pace);
    await (await import('./calibration.js')).warmUpCompiler();
    const { clock } = (this.#paced = withPacing(this.unpaced, pace));
    clock.restart();
    clock.allow(COMPILE_MS);
    const statement = await step();
    await clock.send(() => Promise.resolve(), this.signal);
    return statement;
  }

  /** Called between planning a statement and running it. `shape` is that of the table that it streams. */
  async start(shape: Shape, { requests = Infinity, rowWork = 0 }: Workload): Promise<void> {
    if (!this.#paced) return;
    if (this.#pace === 'auto') {
      const rates = await (await import('./calibration.js')).calibrate(shape);
      const scannedRows = rates.scannedRows + rowWork * rates.slots;
      this.#rates = { ...rates, scannedRows, compilations: COMPILE_MS / HEADROOM };
    }
    this.#paced.expectRequests(requests);
    this.#paced.clock.restart();
    this.#paced.clock.allow(COMPILE_MS);
  }

  /** Under 'auto', allows the time that this work takes when every row matches. */
  announce(work: Work): void {
    const rates = this.#rates;
    if (!rates) return;
    let milliseconds = 0;
    for (const unit of Object.keys(work) as (keyof Work)[]) {
      milliseconds += (work[unit] ?? 0) * rates[unit];
    }
    this.#paced!.clock.allow(HEADROOM * milliseconds);
  }

  /** Undefined with no pace. After a call of it, no request leaves until what it returns is called. */
  get suspender(): (() => () => void) | undefined {
    const clock = this.#paced?.clock;
    return clock && (() => clock.suspend());
  }

  /** Runs a step that takes no secret into account, such as a write to the state folder. */
  excuse<T>(step: () => Promise<T>): Promise<T> {
    return this.#paced?.clock.excuse(step) ?? step();
  }

  /** A failure shows at a tick, so that a server cannot time the work by damaging an object. */
  async stop(): Promise<void> {
    await this.#paced?.stop(this.signal).catch(() => undefined);
  }
}

function paceFromEnvironment(): Pace | false {
  const pace = paceFromText(globalThis.process?.env.HUSHTABLE_PACE || 'off');
  if (pace !== undefined) return pace;
  throw new InputError('HUSHTABLE_PACE must be auto, off or a positive number of milliseconds');
}
