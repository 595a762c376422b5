/**
 * Every write of a node takes a new name, so a request that arrives late overwrites nothing.
 *
 * A version is the number of the log entry under which it was written, then random bytes. From the
 * number, clean-up can tell without a clock whether a client might yet commit the object.
 */
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { randomBytes } from '../../crypto/random.js';
import { deriveKey, Sealer } from '../../crypto/sealer.js';
import type { Channel } from '../../store/channel.js';
import { versionBytes } from '../layout.js';
import { SealedNodes, type NodeId, type NodeStore } from '../access/nodes.js';
import type { OramLocation } from './settings.js';

export const VERSION_BYTES = versionBytes({ persistent: true });
/** Padded, so that a listing gives a tier's nodes in order. */
const NUMBER_DIGITS = 9;

export function newVersion(logNumber: number): Uint8Array {
  const version = randomBytes(VERSION_BYTES);
  new DataView(version.buffer).setBigUint64(0, BigInt(logNumber));
  return version;
}

export function logNumberOf(version: Uint8Array): number {
  return Number(new DataView(version.buffer, version.byteOffset).getBigUint64(0));
}

export function nodeName(prefix: string, { tree, tier, number, version }: NodeId): string {
  const padded = String(number).padStart(NUMBER_DIGITS, '0');
  return `${prefix}${tree}/${tier}/${padded}-${bytesToHex(version)}`;
}

export function parseNodeName(prefix: string, name: string): NodeId | undefined {
  const match = /^(\d+)\/(\d+)\/(\d{9})-([\da-f]{32})$/.exec(name.slice(prefix.length));
  if (match === null) return undefined;
  const [tree, tier, number] = match.slice(1, 4).map(Number);
  return { tree, tier, number, version: hexToBytes(match[4]) };
}

/** Where a session that starts at this log number keeps its list of replaced nodes. */
export function newReplacedPrefix(prefix: string, logNumber: number): string {
  return `${prefix}replaced/${bytesToHex(newVersion(logNumber))}/`;
}

/** The log number at which the session that wrote this page of replaced nodes started. */
export function parseReplacedName(prefix: string, name: string): number | undefined {
  const match = /^replaced\/([\da-f]{32})\/page\/\d+$/.exec(name.slice(prefix.length));
  return match === null ? undefined : logNumberOf(hexToBytes(match[1]));
}

export function lineageName(prefix: string, version: string): string {
  return `${prefix}lineage/${version}`;
}

/** The log number under which this page of the lineage was written. */
export function parseLineageName(prefix: string, name: string): number | undefined {
  const match = /^lineage\/([\da-f]{32})$/.exec(name.slice(prefix.length));
  return match === null ? undefined : logNumberOf(hexToBytes(match[1]));
}

/** Each version has its own key, so no key seals more than one batch or one build. */
export function persistentNodes({ prefix, key }: OramLocation, channel: Channel): NodeStore {
  let last: { hex: string; sealer: Sealer } | undefined;
  return new SealedNodes(channel, {
    name: (id) => nodeName(prefix, id),
    sealer(version) {
      const hex = bytesToHex(version);
      if (last?.hex !== hex) last = { hex, sealer: new Sealer(deriveKey(key, `oram/node/${hex}`)) };
      return last.sealer;
    },
    scratch: false,
  });
}
