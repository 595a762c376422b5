/** Checks what the whole vault depends on: the manifest, its ancestry, and the snapshots. */
import { archiveNames, LostArchiveError, ancestors } from '../commits/ancestry.js';
import { readArchiveCopy, writeArchiveCopy, type Lineage } from '../commits/ancestry.js';
import {
  listCopies,
  newestTwins,
  readTwin,
  twinName,
  writeTwin,
  type ManifestHead,
} from '../commits/head.js';
import type { CallContext } from '../calls/context.js';
import { manifestName } from '../stored/manifest-codec.js';
import type { VersionMark } from '../commits/rollback-guard.js';
import { listSnapshots, readSnapshots, type ListedSnapshot } from '../commits/snapshots.js';
import { RUN_REPAIR, type Finding } from './finding.js';

/**
 * `head` has just been read, and checked against what the client remembers. Mending only ever stores
 * its bytes again under its own number, so it cannot change which version is the newest.
 */
export async function* checkManifest(
  context: CallContext,
  head: ManifestHead,
): AsyncGenerator<Finding> {
  const { version } = head;
  const finding = (object: string, what: string, mend: Finding['mend']): Finding => ({
    fault: {
      kind: 'manifest',
      objects: [object],
      rowsLost: 0,
      message: `${object} ${what}`,
      advice: RUN_REPAIR,
    },
    mend,
  });
  const name = manifestName(version);
  if (head.fromTwin) {
    yield finding(name, 'is damaged or missing, but its twin is whole', async ({ store }) => {
      await store.put(name, head.data);
    });
  }
  if (context.manifest.format === 1) return;

  const twinIsWhole = (await readTwin(context.store, head)) !== undefined;
  const copies = await listCopies(context.store);
  if (copies.at(-1)?.version !== version) return;
  const twins = newestTwins(copies);
  // A commit removes the older manifests last. While they are there, its twin may be on the way.
  const isUnderWay = newestTwins(head.copies).length === 0 && head.copies[0].version < version;
  if (!twinIsWhole && !isUnderWay) {
    yield finding(twinName(head), 'is damaged or missing, but its manifest is whole', ({ store }) =>
      writeTwin(store, head),
    );
  }
  for (const { name } of twins.filter(({ digest }) => digest !== head.digest)) {
    yield finding(name, 'is left from a write that did not count', ({ store }) =>
      store.delete([name]),
    );
  }
}

export async function checkAncestry(context: CallContext): Promise<Finding[]> {
  const findings: Finding[] = [];
  async function readBoth(lineage: Lineage, first: VersionMark): Promise<string[]> {
    const names = archiveNames(first);
    const copies: (string[] | undefined)[] = [];
    for (const name of names) copies.push(await readArchiveCopy(lineage, name));
    const tokens = copies[0] ?? copies[1];
    if (!tokens) throw new LostArchiveError(first);
    const name = names.find((_, i) => copies[i] === undefined);
    if (name === undefined) return tokens;
    const message = `${name} is damaged or missing, but its other copy is whole`;
    findings.push({
      fault: { kind: 'ancestry', objects: [name], rowsLost: 0, message, advice: RUN_REPAIR },
      mend: (context) => writeArchiveCopy(context.lineage, name, tokens),
    });
    return tokens;
  }
  try {
    const walk = ancestors(context.lineage, 1, readBoth);
    while (!(await walk.next()).done);
  } catch (error) {
    if (!(error instanceof LostArchiveError)) throw error;
    const { first } = error;
    const message = `${error.message}, so a client last here before version ${first.version} is refused`;
    const advice = 'put either back from a backup, or move to a new vault with `hushtable copy`';
    const objects = archiveNames(first);
    findings.push({ fault: { kind: 'ancestry', objects, rowsLost: 0, message, advice } });
  }
  return findings;
}

/** A snapshot that is missing cannot be told from one that `gc` took. */
export async function* checkSnapshots(context: CallContext): AsyncGenerator<Finding> {
  const { version: newest, ancestry } = context.manifest;
  // A commit that did not go through may have spoilt its own snapshot, in probing the store.
  const mayCount = ({ version, successorToken }: ListedSnapshot): boolean =>
    version < newest && (ancestry.at(newest - version - 1) ?? successorToken) === successorToken;
  const listed = (await listSnapshots(context.store)).filter(mayCount);
  for await (const [{ name, version }, body] of readSnapshots(
    context.lineage,
    listed,
    context.budget,
  )) {
    if (body !== 'damaged') continue;
    const message = `${name} is damaged, so version ${version} cannot be restored`;
    yield {
      fault: { kind: 'snapshot', objects: [name], rowsLost: 0, message, advice: RUN_REPAIR },
      mend: ({ store }) => store.delete([name]),
    };
  }
}
