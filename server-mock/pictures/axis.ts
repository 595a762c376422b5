import { addressTraces, type Address } from '../checks/addresses.js';
import { labelled, type Trace } from '../checks/traces.js';

/** The addresses of one kind of object, from `top` to `bottom` of an axis that runs from 0 to 1. */
export interface Band {
  kind: string;
  top: number;
  bottom: number;
}

export interface Axis {
  bands: Band[];
  /** For each trace, the height of each read and write on the axis. */
  heights: (number | undefined)[][];
}

/** The place, unless the token is all that tells one object from another. */
function plotted({ kind, place, object }: Address): string {
  return place === kind ? object : place;
}

/** Orders numbers inside names by value. */
function sortKey(address: string): string {
  return address.replace(/\d+/g, (digits) => digits.padStart(16, '0'));
}

/** One address axis for all the traces, so that the same height is the same address. */
export function addressAxis(traces: readonly Trace[]): Axis {
  const targets = addressTraces(labelled(traces)).map(({ requests }) =>
    requests.map(({ entry, addresses }) =>
      entry.method === 'LIST' || entry.method === 'DELETE' ? undefined : addresses[0],
    ),
  );
  const kinds = new Map<string, Set<string>>();
  for (const address of targets.flat()) {
    if (address === undefined) continue;
    kinds.set(address.kind, (kinds.get(address.kind) ?? new Set<string>()).add(plotted(address)));
  }
  // By the logarithm, so that a table of a few objects stays visible beside a large tree.
  const weight = (addresses: Set<string>): number => 2 + Math.log2(addresses.size);
  const total = [...kinds.values()].reduce((sum, addresses) => sum + weight(addresses), 0);

  const bands: Band[] = [];
  const heightOf = new Map<string, number>();
  for (const [kind, addresses] of kinds) {
    const top = bands.at(-1)?.bottom ?? 0;
    const span = weight(addresses) / total;
    bands.push({ kind, top, bottom: top + span });
    [...addresses]
      .map((address) => [sortKey(address), address])
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .forEach(([, address], rank) => {
        heightOf.set(address, top + (span * (rank + 0.5)) / addresses.size);
      });
  }
  const heights = targets.map((each) =>
    each.map((address) => address && heightOf.get(plotted(address))),
  );
  return { bands, heights };
}
