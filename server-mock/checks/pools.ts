// A pool is the objects of one kind, such as `patients/*`, with what each run did to them. Names
// that differ between runs for an innocent reason, such as a timestamp, are made equal here.
import { provenanceOf } from '../../src/store/tracing/write-history.js';
import type { TraceEntry } from '../../src/store/tracing/recording.js';
import { FRESH_TOKEN, replaceTokens, splitName, type Subject } from './addresses.js';
import { folderNumberer } from './folder-ids.js';

/** One request's use of one object. */
export interface Use {
  /** The request's position in its trace. */
  index: number;
  method: TraceEntry['method'];
  name: string;
  /** The name without its version, if objects of this kind are written under a new one each time. */
  baseName: string;
  /** What must be equal between runs, unless the choice of object is random. */
  signature: string;
  /** Whether this run was the first to use the name, and began by writing it. */
  created: boolean;
}

export interface ObjectPool {
  kind: string;
  /** Whether the caller has said that the client picks these objects at random. */
  declaredRandom: boolean;
  /** For each trace, its uses in order. */
  runs: Use[][];
}

const TIMESTAMP =
  /\d{4}-?\d\d-?\d\d[T _]\d\d[:-]?\d\d[:-]?\d\d[.\d]*|(?<![\da-z])1\d{9}(?:\d{3}){0,2}(?![\da-z])/gi;
const SHORT_TOKEN = /(?<![\da-z])[\da-f]{8,15}(?![\da-z])/gi;

/** Names that are declared random get pools of their own. With `ordered` false, fresh tokens lose their numbers. */
export function poolsOf(
  subjects: readonly Subject[],
  ordered: boolean,
  isDeclaredRandom: (name: string) => boolean,
): ObjectPool[] {
  const pools = new Map<string, ObjectPool>();
  const renumber = folderNumberer(subjects);
  for (const [run, { requests, trace }] of subjects.entries()) {
    const created = new Map<string, boolean>();
    for (const [index, { entry, addresses }] of requests.entries()) {
      const { method, range, names = [entry.name] } = entry;
      for (const [position, address] of addresses.entries()) {
        const declaredRandom = isDeclaredRandom(names[position]);
        const name = renumber(address.name, run);
        if (!created.has(name)) {
          created.set(name, method === 'PUT' && !provenanceOf(trace[index])?.rewrites);
        }
        const key = `${declaredRandom} ${address.kind}`;
        const pool = pools.get(key) ?? {
          kind: address.kind,
          declaredRandom,
          runs: subjects.map((): Use[] => []),
        };
        const signature = `${method} ${range?.offset}`;
        pool.runs[run].push({
          index,
          method,
          name,
          baseName: name,
          signature,
          created: created.get(name)!,
        });
        pools.set(key, pool);
      }
    }
  }
  for (const { runs } of pools.values()) {
    numberStamps(runs);
    eraseVersions(runs.flat());
    for (const use of runs.flat()) {
      use.signature += ` ${ordered ? use.name : use.name.replace(FRESH_TOKEN, '<fresh>')}`;
    }
  }
  return [...pools.values()];
}

/** Treats timestamps and short random words, in the names that a run creates, as fresh tokens. */
function numberStamps(runs: Use[][]): void {
  const words = runs.map((uses) =>
    uses.flatMap(({ name, method }) => (method === 'PUT' ? (name.match(SHORT_TOKEN) ?? []) : [])),
  );
  const owners = new Map<string, number>();
  for (const word of words.flatMap((each) => [...new Set(each)])) {
    owners.set(word, (owners.get(word) ?? 0) + 1);
  }
  // Digits alone are more likely the id of a row.
  const areRandom = [...owners.keys()].some((word) => /[a-f]/i.test(word));
  for (const uses of runs) {
    const numbers = new Map<string, number>();
    const numbered = (word: string): string => {
      if (!numbers.has(word)) numbers.set(word, numbers.size + 1);
      return `<fresh ${numbers.get(word)}>`;
    };
    for (const use of uses.filter(({ created }) => created)) {
      use.baseName = use.name = use.name
        .replace(TIMESTAMP, '<fresh 0>')
        .replace(SHORT_TOKEN, (word) =>
          areRandom && owners.get(word) === 1 ? numbered(word) : word,
        );
    }
  }
}

/** `node/5-<token>` is a version of `node/5`. In `block/<token>` the token is all there is. */
function eraseVersions(uses: Use[]): void {
  const baseNameOf = ({ name }: Use): string => {
    const { folder, file } = splitName(name);
    return folder + replaceTokens(file, () => '*').replace(FRESH_TOKEN, '*');
  };
  const versions = uses.filter(({ name }) => splitName(name).file.search(FRESH_TOKEN) >= 0);
  if (new Set(versions.map(baseNameOf)).size > 1)
    for (const use of uses) use.baseName = baseNameOf(use);
}
