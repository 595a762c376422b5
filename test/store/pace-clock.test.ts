import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { MemoryStore } from '../../src/store/memory.js';
import { withPacing } from '../../src/store/pacing/paced.js';
import { madeUpTime } from '../support/time.js';
import { intercepted } from '../support/vault.js';

let time: ReturnType<typeof madeUpTime>;
beforeEach(() => void (time = madeUpTime()));
afterEach(() => void vi.restoreAllMocks());

/** A server that notes when each request comes, and takes `delays[name]` over it. */
function server(delays: Record<string, number> = {}) {
  const events: string[] = [];
  const store = intercepted(new MemoryStore(), async (_, name) => {
    events.push(`${name} at ${time.now()}`);
    for (let ms = 0; ms < (delays[name] ?? 0); ms++) {
      await new Promise(setImmediate);
      if (delays[name] === Math.max(...Object.values(delays))) time.pass(1);
    }
  });
  const disconnect = async () => void events.push(`closed at ${time.now()}`);
  return { events, store: { ...store, disconnect } };
}

test.each([0, 3, 19])('%i ms of work leaves the same times', async (work) => {
  const { events, store } = server({ b: 100 });
  const paced = withPacing(store, 20);
  for (const name of ['a', 'b', 'c']) {
    await paced.get(name);
    time.pass(work);
  }
  // The slow answer moves the clock, and is no miss.
  expect(events).toEqual(['a at 20', 'b at 40', 'c at 160']);
  expect(paced.missedTicks).toBe(0);
});

test('a request that is late by any amount waits for the next tick, and is reported', async () => {
  const { events, store } = server();
  const paced = withPacing(store, 20);
  const [first, queued] = [paced.get('a'), paced.get('b')];
  await first;
  time.pass(21);
  await queued;
  expect(events).toEqual(['a at 20', 'b at 60']);
  expect(paced.missedTicks).toBe(1);
});

test('no answer is handed over while another is in flight', async () => {
  const { events, store } = server({ slow: 30 });
  const paced = withPacing(store, 'auto');
  const [quick, slow] = [paced.get('quick'), paced.get('slow')];
  await quick;
  expect(time.now()).toBe(35);
  await slow;
  expect(events).toEqual(['quick at 5', 'slow at 5']);
});

test('auto allows the announced time, and doubles once after each miss', async () => {
  const { events, store } = server();
  const paced = withPacing(store, 'auto');
  for (const [name, work] of Object.entries({ a: 9, b: 11, c: 19, d: 75, e: 0, f: 0 })) {
    await paced.get(name);
    paced.clock.allow(5);
    time.pass(work);
  }
  expect(events).toEqual(['a at 5', 'b at 15', 'c at 35', 'd at 55', 'e at 135', 'f at 175']);
  expect(paced.missedTicks).toBe(3);
});

test('connections close with the last answer, before any work on it', async () => {
  const { events, store } = server();
  const paced = withPacing(store, 10);
  paced.expectRequests(2);
  await paced.get('a');
  await paced.get('b');
  expect(events).toEqual(['a at 10', 'b at 20', 'closed at 20']);
});

test('a failure drops what waits, and closes at a tick', async () => {
  const { events, store } = server();
  const paced = withPacing(store, 10);
  const [first, dropped] = [paced.get('a'), paced.get('b').catch((error) => error.message)];
  await first;
  time.pass(7);
  await paced.stop();
  expect(await dropped).toBe('the call has failed');
  expect(events).toEqual(['a at 10', 'closed at 20']);
});

test('nothing leaves while the consumer has the rows, and its time counts', async () => {
  const { events, store } = server();
  const paced = withPacing(store, 10);
  const [first, queued] = [paced.get('a'), paced.get('b')];
  await first;
  const resume = paced.clock.suspend();
  await new Promise(setImmediate);
  time.pass(25);
  expect(events).toEqual(['a at 10']);
  resume();
  await queued;
  expect([events[1], paced.missedTicks]).toEqual(['b at 40', 2]);
});

test('a request made while answers are in flight is a miss', async () => {
  const { store } = server({ a: 5 });
  const paced = withPacing(store, 'auto');
  await Promise.all([paced.get('a'), new Promise(setImmediate).then(() => paced.get('b'))]);
  expect(paced.missedTicks).toBe(1);
});

test('the thread is held from the end of the work to the tick', async () => {
  const { events, store } = server();
  const paced = withPacing(store, 10);
  await paced.get('a');
  const probe = new Promise(setImmediate).then(() => events.push(`probed at ${time.now()}`));
  time.pass(3);
  await Promise.all([paced.get('b'), probe]);
  expect(events).toEqual(['a at 10', 'b at 20', 'probed at 20']);
});
