import { counted, formatBytes } from '../units.js';
import type { Stats } from '../vault/calls/context.js';
import { say } from './terminal.js';

export function describeStats({ requests, bytesDown, bytesUp, milliseconds }: Stats): string {
  const bytes = (count: number): string => `${count} bytes (${formatBytes(count)})`;
  const seconds = (milliseconds / 1000).toFixed(2);
  return `${requests} requests, ${bytes(bytesDown)} down, ${bytes(bytesUp)} up, ${seconds} s.`;
}

export function sayMissedTicks({ missedTicks }: Stats): void {
  if (missedTicks !== undefined) say(`Missed ${counted(missedTicks, 'tick')}.`);
}
