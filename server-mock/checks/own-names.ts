// The names of hushtable's own objects that differ from run to run for no secret reason. A lookup
// can touch a single ORAM node, which by its requests alone looks like an update of one row.

const COUNTER = /(?<=(?:^|\/)(?:manifests|history|ancestry)\/)\d{16}|(?<=(?:^|\/)log\/)\d{12}/;
const NODE = /(?:^|\/)(?:\d+\/\d+\/\d{9}-|lineage\/)(?:[\da-f]{32}|<fresh \d+>)$/;
const ID = /(?<=^|\/)(?:tables|blobs|orams)\/([\da-f]{24})\//;

/** A manifest, an entry of an ORAM's log, a record of the ancestors of either, or an ORAM's node. */
export function isOwnName(name: string): boolean {
  return COUNTER.test(name) || NODE.test(name);
}

/** For the name of an object of a table, a blob or an ORAM: the vault's prefix, and the id. */
export function ownId(name: string): { prefix: string; id: string } | undefined {
  const match = ID.exec(name);
  return match ? { prefix: name.slice(0, match.index), id: match[1] } : undefined;
}

/** For the name after which a listing starts. The listing's own name still has the id. */
export function withoutOwnNumbers(name: string): string {
  return name.replace(COUNTER, '*').replace(ID, '*/');
}
