import { InputError } from '../../errors.js';
import { Channel } from '../../store/channel.js';
import { removeListed } from '../../store/remove.js';
import { formatBytes } from '../../units.js';
import { buildArray } from '../building/build-array.js';
import type { Blocks } from '../building/blocks.js';
import type { OramGeometry } from '../layout.js';
import type { Scratch } from '../linear.js';
import { buildWindow, planRoute } from '../planning/route-plan.js';
import { emptyState, firstTreeOf, arrayStatesIn, stateBodyBytes } from './bodies.js';
import { headerAfter, newToken } from './header.js';
import { Log } from './log.js';
import { persistentNodes, lineageName, newVersion, nodeName, parseNodeName } from './names.js';
import { checkLocation, forCleanUp, storeOf, uncommitted, type OramLocation } from './settings.js';

export interface PersistentCreateOptions extends OramLocation {
  geometries: readonly OramGeometry[];
  /** For the build's sort. After a failure, it is the caller's to clear. */
  scratch: Scratch;
}

/** Builds each array in turn, and then writes the first state, which makes the ORAM exist. */
export async function createPersistent(
  options: PersistentCreateOptions,
  contents: readonly (() => Blocks)[],
): Promise<void> {
  const { geometries, scratch, prefix } = options;
  checkLocation(options);
  if (geometries.length === 0 || geometries.length !== contents.length) {
    throw new RangeError('there is one source of blocks for each geometry');
  }
  if (!geometries.every(({ persistent }) => persistent)) {
    throw new RangeError('every geometry must be planned as persistent');
  }
  for (const geometry of geometries) {
    if (geometry.trees.every((tree) => planRoute(geometry, tree))) continue;
    throw new InputError(
      `this ORAM cannot be built in ${formatBytes(geometry.memory)} of memory: give it more`,
    );
  }
  const log = new Log(options);
  if (await log.newest()) throw new InputError('there is an ORAM here already: open it instead');

  const window = Math.min(...geometries.map(buildWindow));
  const channel = new Channel(uncommitted(storeOf(options), log), window, scratch.channel.announce);
  const nodes = persistentNodes(options, channel);
  const version = newVersion(0);
  const setUps: ((state: Uint8Array) => void)[] = [];
  const session = newToken();
  let lineage: string | undefined;
  try {
    for (const [array, geometry] of geometries.entries()) {
      const target = { nodes, firstTree: firstTreeOf(geometries, array), version, scratch };
      setUps.push(await buildArray(geometry, contents[array](), target));
    }
    const target = { channel, stateBytes: stateBodyBytes(geometries), logNumber: 0 };
    lineage = await log.lineage.extend(undefined, [{ start: 1, token: session }], target);
    await channel.flush();
  } catch (error) {
    await channel.abandon();
    await removeListed(storeOf(forCleanUp(options)), prefix, (name) => {
      const id = parseNodeName(prefix, name);
      if (id !== undefined) return name === nodeName(prefix, { ...id, version });
      return lineage !== undefined && name === lineageName(prefix, lineage);
    }).catch(() => undefined);
    throw error;
  }

  const state = emptyState(geometries);
  for (const [array, bytes] of arrayStatesIn(state).entries()) setUps[array](bytes);
  const header = headerAfter(undefined, { kind: 'state', session, body: state, lineage });
  await log.confirm(header, await log.append(header, state, log));
}
