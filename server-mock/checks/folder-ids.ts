import { provenanceOf, type WriteHistory } from '../../src/store/tracing/write-history.js';
import { replaceTokens, splitName, tokensOf, type Subject } from './addresses.js';
import { ownId } from './own-names.js';

/**
 * A table that is rewritten between two runs gets a new id, and so does its copy in another store.
 * An id that some run could not have used is no choice, so ids of that sort are numbered in order
 * of use. This applies to folders only: the last part of a name is always compared.
 */
export function folderNumberer(
  subjects: readonly Subject[],
): (name: string, run: number) => string {
  const wasOpenToAll = availability(subjects);
  const ofSeparateVaults = idsOfSeparateVaults(subjects);
  const starts = new Set<string>();
  const startOf = (folder: string, at: number): string =>
    replaceTokens(folder.slice(0, at), () => '*');
  for (const { requests } of subjects) {
    const names = requests.flatMap(({ addresses }) => addresses.map(({ name }) => name));
    for (const folder of new Set(names.map((name) => splitName(name).folder))) {
      for (const { token, at } of tokensOf(folder)) {
        if (ofSeparateVaults.has(token) || !wasOpenToAll(token)) starts.add(startOf(folder, at));
      }
    }
  }
  if (starts.size === 0) return (name) => name;
  const numbering = subjects.map(() => new Map<string, number>());
  return (name, run) => {
    const { folder, file } = splitName(name);
    const numbers = numbering[run];
    const numbered = replaceTokens(folder, (token, at) => {
      if (!starts.has(startOf(folder, at))) return token;
      if (!numbers.has(token)) numbers.set(token, numbers.size + 1);
      return `<id ${numbers.get(token)}>`;
    });
    return numbered + file;
  };
}

/** The ids of hushtable's own objects, if the traces come from different recorders or prefixes. */
function idsOfSeparateVaults(subjects: readonly Subject[]): Set<string> {
  const owns = subjects.map(({ trace }) => trace.flatMap(({ name }) => ownId(name) ?? []));
  const recorders = new Set(subjects.map(({ trace }) => provenanceOf(trace[0])?.history));
  const prefixes = new Set(owns.map((own) => own.at(0)?.prefix));
  const areSeparate = recorders.size > 1 || prefixes.size > 1;
  return new Set(areSeparate ? owns.flat().map(({ id }) => id) : []);
}

/** Whether a folder's token existed for every run, as far as the traces and recorders can tell. */
function availability(subjects: readonly Subject[]): (token: string) => boolean {
  const births = new Map<WriteHistory, Map<string, number>>();
  const runs = subjects.map(({ trace, requests }) => {
    const start = provenanceOf(trace[0]);
    if (start && !births.has(start.history)) births.set(start.history, birthsIn(start.history));
    const folders = new Set(requests.map(({ entry }) => splitName(entry.name).folder));
    const used = new Set([...folders].flatMap(tokensOf).map(({ token }) => token));
    return { start, used };
  });
  const known = new Set([...births.values()].flatMap((each) => [...each.keys()]));
  return (token) =>
    !subjects.some(({ fresh }) => fresh.has(token)) &&
    runs.every(({ start, used }) => {
      if (start === undefined || used.has(token) || !known.has(token)) return true;
      const own = births.get(start.history)!;
      // A store that was not filled through its recorder may be a copy of one that was.
      const wasFilledElsewhere = [...used].some((each) => !own.has(each));
      return own.has(token) ? own.get(token)! < start.namesBefore : wasFilledElsewhere;
    });
}

/** For each token in a folder's name, how many names had been written before it first appeared. */
function birthsIn(history: WriteHistory): Map<string, number> {
  const births = new Map<string, number>();
  for (const [folder, namesBefore] of history.folders) {
    for (const { token } of tokensOf(folder))
      if (!births.has(token)) births.set(token, namesBefore);
  }
  return births;
}
